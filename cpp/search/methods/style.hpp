#pragma once

#include "search/moves/penalties.hpp"
#include "search/update/surrogate.hpp"

namespace phidesign {

// The settings of one task. No one choice suits every problem, so they are drawn at random, and a task may
// inherit the seed of those that found its parent. Each method draws those that it reads.
struct Style {
  static Style for_swaps(const Problem& problem, Index task, Random random);
  static Style for_coordinates(const Problem& problem, Index task, Random random);
  static Style for_annealing(const Problem& problem, Index task, Random random);

  double sharpness = 0, ridge = 0;  // see Surrogate; a sharpness of -1 stands for D's
  PenaltySchedule penalties;

  // Of tabu search.
  Index patience = 0;
  double tenure = 0;

  // Of swaps. If `heaviest` is not 0, the first walk is among only so many of the heaviest candidates.
  WindowPlan window{};
  Index heaviest = 0;

  // Of moves over points: see Spacing; and whether a polished parent is put back on the grid.
  Index fineness = 1;
  bool coarsens = false;

  // Of annealing: the share of the visits that go uphill at first, for a fresh start and for a parent; and
  // whether interchanges set the temperature's scale.
  double sweeps = 0, heat = 0, reheat = 0;
  bool interchanges = false;
  // Whether it judges every edit by the criterion itself, under this smoothing.
  bool judges = false;
  double smoothing = 0;
  // The chance that a run's repeats, or its mirror image, step with it.
  double company = 0;
};

}  // namespace phidesign
