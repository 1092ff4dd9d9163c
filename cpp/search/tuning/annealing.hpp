#pragma once

// The settings of annealing. They change how good a design is found and how soon, and never
// whether its value is right.

#include "search/tuning/coordinates.hpp"

namespace phidesign::tuning {

// Starts

// The chances that a task starts afresh, and that it tries only the grid levels.
constexpr double kFreshBlocksChance = 0.25;
constexpr double kCoarseBlocksChance = 0.8;

// The most blocks of a parent that are forced to other hard settings, and the chance that each has its runs
// drawn anew.
constexpr Index kMostKicks = 2;
constexpr double kRedrawnBlockChance = 0.3;

// A singular start gets so many sweeps under a ridge, at this temperature in the log of the determinant.
constexpr Index kMostMendings = 30;
constexpr double kMendingHeat = 0.3;

// Annealing

// The sweeps of one cooling. The first tasks are short, so that a good design comes soon; and a small design
// gains more from many starts.
inline Interval annealing_sweeps(Index task, Index runs) {
  const auto longest = static_cast<double>(std::min<Index>({30 + 4 * task, 4 * runs, 300}));
  return {longest / 5, longest};
}

// The share of the visits that go uphill: at first for a fresh start and for a parent, and at last.
constexpr Interval kFreshHeat{0.05, 0.35};
constexpr Interval kBredHeat{0.01, 0.08};
constexpr double kLastHeat = 0.005;

// The first temperature over the typical loss, and the power of the share's error by which it is corrected.
inline double first_temperature(double heat) { return 0.15 + heat; }
constexpr double kSteering = 0.15;

// The chance that the typical loss is that of interchanges too, which may be far smaller than that of
// changes.
constexpr double kInterchangeScaleChance = 0.5;

// The sweeps without a temperature that come before the typical loss is measured, on so many runs; and the
// most that end a cooling.
constexpr Index kFirstDescents = 2;
constexpr Index kSampledRuns = 24;
constexpr Index kMostDescents = 30;

// A move that loses this many times the temperature has no chance worth working out.
constexpr double kMostLossOverTemperature = 10;

// The most partners of a run's interchanges, if it is plain and if not. With hard factors most are of a
// higher rank and seldom gain, so a run has only this chance of one in a sweep.
constexpr Index kMostPartners = 64, kMostBundlePartners = 12;
constexpr double kSplitInterchangeChance = 0.05;

// The chance that a plot is offered other hard settings in a sweep.
constexpr double kPlotChance = 0.8;

// Where short steps may not reach everywhere, the chances that a run is offered a random point; that a plot
// is offered the hard settings of another; and otherwise those of a random point.
constexpr double kJumpChance = 0.3;
constexpr double kExchangeChance = 0.15;
constexpr double kFarPlotChance = 0.3;

// The random points that are tried for a run whose plot has moved, and the moves for one that is visited.
constexpr Index kMostRedraws = 4;
constexpr Index kMostTries = 3;

// An edit is tried on the criterion itself if the surrogate loses less than this.
constexpr double kVerifiedLoss = 1e-4;

// The shortest step of a continuous factor, as a share of its range. A design goes on to steps of some radius
// only if it is within this many times that of the best.
constexpr double kFinestSlide = 2e-4;
constexpr double kNearAtRadius = 0.2;

// In a sweep, a penalty rises or falls as much as in so many swaps.
constexpr double kPenaltySteps = 3;

constexpr Index kRunsPerPoll = 8;

// Updates

// The inverses are made afresh after about so many small edits.
constexpr double kMostBlockAge = 400;

// A move that changes all of more elements than this is worked out by dense products.
constexpr Index kMostSparseElements = 8;

}  // namespace phidesign::tuning
