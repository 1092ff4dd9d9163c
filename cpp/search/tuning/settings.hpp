#pragma once

// The settings of the search. They change how good a design is found and how soon, and never whether its
// value is right. On the benchmarks, those of swaps change results little within a factor of two.

#include <algorithm>
#include <cmath>

#include "base/types.hpp"

namespace phidesign::tuning {

// The range from which a setting is drawn, evenly in its logarithm.
struct Interval {
  double low, high;
};

// Tasks and the population

constexpr Index kLongestLag = 128;

// How many tasks are planned ahead, and so the most that can run at once. A short search needs each result
// soon; a long one can wait, and can use more threads.
inline Index lag_after(Index tasks) { return std::min(kLongestLag, 4 + tasks / 8); }

// A longer search can keep more lines of descent alive.
inline Index population_after(Index tasks) {
  return std::min<Index>(64, 3 + static_cast<Index>(std::sqrt(static_cast<double>(tasks))));
}

// Two designs of this size are alike if they differ in no more runs than this.
inline Index most_runs_apart(Index size) { return std::min<Index>(size / 10, 20); }

// Starts of swaps

// The chances that a task starts afresh; or else that it has its parent's settings, and a second parent.
constexpr double kFreshChance = 0.15;
constexpr double kInheritChance = 0.5;
constexpr double kRecombineChance = 0.5;

// A kick replaces two runs, and fewer than this many more.
inline Index kick_range(Index size) { return std::min<Index>(size, 200) / 2; }

// The chance that a new run is drawn by the relaxation's weights, and not from the whole short list.
constexpr double kWeightedKickChance = 0.8;

// Where the size is free, a start has up to so many runs more or fewer than its parent.
inline Index size_spread(Index size) { return 1 + std::min<Index>(size / 16, 8); }

// Windows

// The most runs that one swap table moves.
constexpr Index kMostSlots = 512;

// The relaxation's support grows as d^2, and so do the candidates that good designs use.
inline double usual_window(Index dimension, Index size) {
  const auto d = static_cast<double>(dimension);
  const auto slots = static_cast<double>(std::min(size, kMostSlots));
  return std::min(60 + 0.25 * d * d + 1.5 * slots, 3000.0);
}

// In units of that.
constexpr Interval kWindowWidth{0.5, 2};
constexpr double kWidestSupport = 3;

// On a symmetric pool the whole support is equally promising, and a design may need any of it.
inline Index window_for_support(Index support) { return support * 11 / 10; }

// A window takes every candidate if there are no more than this, which spares it the choosing.
inline Index stretched_window(Index width) { return width + width / 4; }

// The chances, summed, that a window has only the first candidates of the short list, or mostly those. The
// others have few of them. Up to a share of a mixed window is drawn at random.
constexpr double kAllPromisingChance = 0.6;
constexpr double kMostlyPromisingChance = 0.78;
constexpr double kMostlyPromising = 0.6;
constexpr double kFewPromising = 0.2;
constexpr double kMostByChance = 0.2;

// The chance of a first walk among only the heaviest candidates, and their number for each term.
constexpr double kHeaviestChance = 0.25;
constexpr Interval kHeaviestPerTerm{1.5, 5};

// Where the size is free, how many runs one walk may add.
inline Index blank_slots(Index size) { return std::min<Index>(6 + size / 8, 32); }

// Walks

// The most windows that a task opens to become feasible, and then to improve.
constexpr int kMostWindows = 3;

// Moves without progress. Early tasks are short, so that a call with little time still tries several starts.
inline Interval patience(Index task) {
  const double longest = std::min(160 + 10 * static_cast<double>(task), 1200.0);
  return {longest / 5, longest};
}

constexpr Index kShortPatience = 3;
// The chance that a fresh start is given the full patience before a barrier is put up.
constexpr double kPatientStartChance = 0.7;

// For the last walk under limits, which only spends what is left.
inline Index closing_patience(Index patience) { return 1 + patience / 16; }

// A walk that keeps making small gains ends here.
inline Index most_moves(Index patience, Index size) { return 4 * (patience + size); }

// Moves for which a swap may not be undone.
constexpr Interval kTenure{2.5, 12};

// The most moves for which a new run must stay in, and an old one out. Most slots and columns stay open.
inline Index most_moves_in(double tenure, Index slots) {
  return std::min(static_cast<Index>(tenure), slots / 2);
}
inline Index most_moves_out(double tenure, Index columns) {
  return std::min(static_cast<Index>(2 * tenure), columns / 4);
}

// Moves between looks at the clock.
constexpr Index kMovesPerPoll = 4;

// A table is rebuilt when it misjudges a swap, but not more often than the first of these numbers of moves,
// and in any case after the second.
constexpr Index kLeastTableAge = 8;
constexpr Index kMostTableAge = 1000;

inline bool misjudged(double exact, double estimate) {
  return !(std::abs(exact - estimate) < 1e-5 + 1e-3 * std::abs(estimate));
}

// The swaps whose exact effect is worked out in each step of the last descent.
constexpr Index kEvaluatedSwaps = 12;

// With so few terms and parts there are few designs, and a walk can afford the exact value of each.
inline bool is_tiny(Index dimension, Index parts) { return dimension <= 6 && parts <= 12; }

// Surrogates

// The p that a barrier imitates, for a criterion's p of 1 or more.
inline Interval imitated_power(double p) { return {std::min(p, 3.5), std::min(p * std::min(p, 2.0), 40.0)}; }

// Below this p a surrogate has the criterion's own slope, and from it up no less than this p's.
constexpr double kLargestOwnSlope = 8;

// The barrier is raised again while a walk gains more than this in log Phi_p.
inline double fast_gain(double sharpness) { return (1 - sharpness) / 4; }

// The least weight of a direction, which keeps a barrier under every one.
constexpr double kLeastDamping = 0.03;

// Added to Z where a nuisance lets it be singular: in a walk, and while a start is resized.
constexpr Interval kRidge{1e-4, 0.1};
constexpr double kResizingRidge = 1e-4;

// Added to Z while a singular start is mended.
constexpr double kMendingRidge = 1e-3;

// Aims

// The chance that a walk follows D's surrogate in place of their tangent.
constexpr double kDeterminantChance = 0.2;

// The chance that annealing judges each edit by the criterion itself, if a sweep
// then takes no longer than this; and the smoothing of a kink, and of the trade with aliasing.
constexpr double kJudgingChance = 0.7, kDearestJudgedSweep = 0.03;
constexpr Interval kSmoothing{6, 60}, kTradeSmoothing{1, 60};
// Under that trade a parent is heated so many times as much.
constexpr double kTradeReheat = 3;

// A peak is climbed to from each point that has this share of the largest variance. The first stride is for a
// height of 1 over the ranges, and the climb ends with a step of less than this share of them.
constexpr double kLowestClimb = 0.7, kFirstClimb = 0.05, kLeastClimb = 1e-4;
constexpr Index kMostClimbingSteps = 20;

// The polish descends again at one p, up to so often, if the peaks that it did not see add this much over p.
// A rough one has more steps than for other criteria, and leaves more to gain.
constexpr Index kPeakRounds = 3, kRoughPeakSteps = 80;
constexpr double kUnseenPeak = 0.3, kNearTheBestPeak = 0.02;

// Patterns

// The chances that a run's repeats step with it, and that its mirror image does where it need not.
constexpr Interval kRepeatCompany{0.5, 1}, kMirrorCompany{0.2, 0.6};
// The chance that a run is offered another's point, or the mirror image of that.
constexpr double kRepeatChance = 0.7;

// Bundles

// A move is dearer, so a walk has so many times less patience.
constexpr Index kBundleImpatience = 3;
// A move scans the swaps of so many different runs at most. So many of those are the runs that would be
// missed least, and the others take turns.
constexpr Index kScannedSlots = 16;
constexpr Index kLeastMissedSlots = 10;
// The most times that each run is offered the points near it, and those of them whose exact effect is worked
// out.
constexpr int kNearbySweeps = 3;
constexpr Index kEvaluatedNearby = 3;
// The sharpness there, for a p too large to follow.
constexpr double kNearbySharpness = 0.96;

// Penalties; see PenaltySchedule

// The chance that a task ignores the relaxation's prices, and otherwise the share of them that it charges.
constexpr double kNoPricesChance = 0.15;
constexpr double kLeastPriceShare = 0.4;
constexpr double kPriceShareRange = 0.8;

constexpr Interval kStiffness{0.1, 2};
// A penalty rises by this share at each move, and falls by this power of that.
constexpr Interval kRise{0.15, 1};
constexpr Interval kFallPower{0.2, 1.5};

// Penalties stay within these multiples of what one run gains.
constexpr float kLeastPenalty = 0.01F;
constexpr float kMostPenalty = 1e6F;

// Moves in which the penalties rise until they outweigh any gain, and the most that a walk adds for repair.
constexpr Index kRepairMoves = 40;
constexpr Index kMostRepairMoves = 4 * kRepairMoves;

// Neighbourhoods

// A factor with so few levels has all of them tried, and no direction has more options than this.
constexpr Index kFewLevels = 5;
constexpr Index kMostOptions = 64;

// The most numbers in a table of moves, and the most directions in it that change a pair of factors.
constexpr Index kMostEntries = 6'000'000;
inline Index most_pairs(Index factors) { return 20 + 4 * factors; }

// A direction has no moves if its grid levels would be closer than this share of its range.
constexpr double kLeastGap = 1e-6;

// The chance that a walk has only the grid levels, and otherwise the most parts that it cuts a gap into.
constexpr double kCoarseChance = 0.6;
constexpr Index kMostFineness = 4;

// A design with more settings than this has only the grid levels, as a finer table would not stay in cache.
constexpr double kMostFineCells = 6000;

// Starts of the search over coordinates

// The chance that a task starts afresh. The best designs of a grid lie in narrow funnels, so that pays often.
constexpr double kFreshPointsChance = 0.3;

// The chance that a polished parent is put back on the grid levels, and the most runs that are redrawn.
constexpr double kCoarseningChance = 0.5;
inline Index most_redrawn(Index runs) { return 2 + runs / 4; }

// Walks over coordinates, in a design that has so many `cells`: its runs times its factors

// Moves without progress. A small design gains more from many starts, and a large one from long walks.
inline Interval coordinate_patience(Index task, double cells) {
  const double longest =
      std::min({30 + cells * cells / 20, 3000 + 500 * static_cast<double>(task), 20'000.0});
  return {longest / 6, longest};
}

// The shares of a task's work that a walk has at least, and that each descent among nearby levels has.
constexpr double kLeastWalkShare = 0.2;
constexpr double kLevelsShare = 0.1;

// Moves for which a setting stays as it is.
inline Interval coordinate_tenure(double cells) { return {3 + 0.002 * cells, 7 + 0.012 * cells}; }

// A table is rescored when it misjudges a move, but not more often than the first of these numbers of moves,
// and in any case after the second.
constexpr Index kLeastMoveTableAge = 12;
constexpr Index kMostMoveTableAge = 2000;

inline bool misjudged_move(double exact, double estimate) {
  return !(std::abs(exact - estimate) < 1e-4 + 2e-3 * std::abs(estimate));
}

// The inverses are made afresh after so many moves, after eight large gains, or once the trace is this small.
constexpr Index kMostInverseAge = 8000;
constexpr double kLargeGain = 20;
constexpr double kLeastTrace = 0.01;

constexpr double kLeastAspiration = 1e-5;

// The polish

// Its first step moves a setting by this share of its range, and no step would move one by more than this.
constexpr double kFirstStride = 0.02;
constexpr double kLongestStride = 100;

// A step need only beat the worst of so many values before it, over which progress is judged too.
constexpr Index kRecentSteps = 8;

// A budget's multiplier is found by so many halvings, and with several budgets in so many rounds. The polish
// leaves this share of each unspent, for rounding.
constexpr int kMultiplierHalvings = 30, kMultiplierRounds = 4;
constexpr double kUnspent = 1e-11;

// The p that stand in for a larger one. They rise until their error, 1 / p, is small beside the tolerance.
constexpr double kFirstSmoothPower = 30;
constexpr double kSmoothPowerGrowth = 8;
constexpr double kLargestSmoothPower = 1e4;
constexpr double kLastSmoothing = 1e-2;

// Every task ends with a rough polish. One that comes this near the best design goes on to a close one, and
// to a full one only if it has then passed that design, since most have merely found it again.
constexpr Index kRoughSteps = 30;
constexpr double kRoughTolerance = 1e-4;
constexpr double kNearTheBest = 1e-3;
constexpr Index kCloseSteps = 150;
constexpr double kCloseTolerance = 3e-6;
constexpr Index kFullSteps = 1000;
constexpr double kFullTolerance = 1e-10;

// Starts of annealing

// The chances that a task starts afresh, and that it tries only the grid levels.
constexpr double kFreshBlocksChance = 0.25;
constexpr double kCoarseBlocksChance = 0.8;

// The most blocks of a parent forced to other hard settings, and the chance that each has its runs redrawn.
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

// The chance that the typical loss counts interchanges too, which may lose far less than changes.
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
constexpr double kExchangeChance = 0.15, kCrossedExchangeChance = 0.5;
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

// The inverses are made afresh after about so many small edits, or one for each run if that is more.
constexpr double kMostBlockAge = 400;

// A move that changes all of more elements than this is worked out by dense products.
constexpr Index kMostSparseElements = 8;

}  // namespace phidesign::tuning
