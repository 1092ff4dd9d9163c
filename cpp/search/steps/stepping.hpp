#pragma once

#include <optional>

#include "base/random.hpp"
#include "limits/limits.hpp"
#include "search/steps/prices.hpp"

namespace phidesign::steps {

// One search from one start. `k` is kNone if only the limits bound the size.
struct Stepping {
  Indices start;
  Vector caps;
  Index k;
  Limits limits;
  // The temperature falls from this share of a typical move's rise to 0, over so much `work`.
  double heat, work;
  // A candidate that a move began by adding may rest for so many moves, if that is longer than usual.
  Index rest;
};

// Brings the start within the limits, greedily, and then anneals it. A move adds or removes one run, and
// takes the best steps that lead back within the limits. It gives the best feasible design that it met, if
// any.
std::optional<Indices> run_steps(const Stepping& task, Prices& prices, Random random, const StopToken& stop);

}  // namespace phidesign::steps
