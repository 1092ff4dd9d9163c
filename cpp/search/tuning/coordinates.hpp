#pragma once

// The settings of the search over coordinates. They change how good a design is found and how soon, and never
// whether its value is right.

#include "search/tuning/swaps.hpp"

namespace phidesign::tuning {

// Neighbourhoods

// A factor with so few levels has all of them tried, and no direction has more options than this.
constexpr Index kFewLevels = 5;
constexpr Index kMostOptions = 64;

// The most numbers in a table of moves, and the most directions in it that change a pair of factors.
constexpr Index kMostEntries = 6'000'000;
inline Index most_pairs(Index factors) { return 20 + 4 * factors; }

// A direction has no moves if its grid levels would be closer than this share of its range.
constexpr double kLeastGap = 1e-6;

// The chance that a walk has only the grid levels, and otherwise the most parts into which it cuts their
// gaps.
constexpr double kCoarseChance = 0.6;
constexpr Index kMostFineness = 4;

// A design with more settings than this has only the grid levels, since a finer table would not stay in the
// cache.
constexpr double kMostFineCells = 6000;

// Starts

// The chance that a task starts afresh. The best designs of a grid lie in narrow funnels, so that pays often.
constexpr double kFreshPointsChance = 0.3;

// The chance that a polished parent is put back on the grid levels, and the most of its runs that are drawn
// anew.
constexpr double kCoarseningChance = 0.5;
inline Index most_redrawn(Index runs) { return 2 + runs / 4; }

// Walks, in a design that has so many `cells`: its runs times its factors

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

}  // namespace phidesign::tuning
