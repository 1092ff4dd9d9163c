#pragma once

// The settings of the swap search. They change how good a design is found and how soon, and never whether its
// value is right. They were tuned on the benchmark problems, where results change little within a factor of
// two.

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

// Starts

// The chances that a task starts afresh; and otherwise that it has its parent's settings, and a second
// parent.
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

// With so few terms and parts there are few designs, and a walk can afford the exact value of each that it
// meets.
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

}  // namespace phidesign::tuning
