#pragma once

#include "search/moves/penalties.hpp"
#include "search/tuning.hpp"
#include "search/update/surrogate.hpp"

namespace phidesign {

double log_uniform(tuning::Interval range, Random& random);

// For a surrogate that suits the criterion.
double draw_sharpness(const Criterion& criterion, Random& random);

// The settings of one task's walks. No one choice suits every problem, so they are drawn at random, and a
// task may inherit the seed of those that found its parent.
struct Style {
  Style(const Shortlist& shortlist, Index task, std::uint64_t seed);

  double sharpness = 0;  // see Surrogate; -1 stands for D's
  Index patience = 0;
  double tenure = 0;
  WindowPlan window{};
  double ridge = 0;
  PenaltySchedule penalties;
  // If not 0, the first walk is among only so many of the heaviest candidates.
  Index heaviest = 0;
};

}  // namespace phidesign
