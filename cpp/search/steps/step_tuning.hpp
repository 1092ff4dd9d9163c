#pragma once

// The settings of the search by steps. They trade time for quality. Costs are in nominal seconds.

#include <algorithm>
#include <cmath>

#include "problem/sparse/pattern.hpp"

namespace phidesign::steps {

// A removal that leaves less of the determinant than this may be singular. So may a reading that has less
// than this share of its variance left.
constexpr double kLeastRatio = 1e-7, kLeastVariance = 1e-13;
// The prices are worked out afresh once rounding may have been magnified so much.
constexpr double kMostCancellation = 1e8;
// Inverse iteration goes on from a random start until the lowest value moves by less than this share, for so
// many steps at most. Later it takes one step after so many moves that are kept.
constexpr double kSettled = 3e-4;
constexpr Index kMostIterations = 40, kKeepsAnIteration = 8;
// A p below the first is taken as 0, and one above the last as that. From the second, only the lowest
// eigenvalues count.
constexpr double kLeastPower = 0.02, kHighestTracedPower = 6, kHighestPower = 100;
// The most entries of a kernel's square that are kept.
constexpr Index kMostSquares = 30'000'000;

// A move may take so many steps. The search ends after so many in a row that have none.
constexpr Index kMostSteps = 9, kMostIdleMoves = 1000;
// A candidate that has opened a move rests for up to so many moves for each run.
constexpr Index kRest = 3;
// From this share of an epoch on, only the objective decides.
constexpr double kLate = 0.7;
// The typical rise moves up and down by these factors.
constexpr double kUp = 1.02, kDown = 0.95;

// For each move; each candidate's price; each entry of a candidate's score; each entry of a kernel that is
// read; each entry of a kernel's factor that is changed; and each product in a product of matrices.
constexpr double kMoveCost = 1e-6, kPriceCost = 2e-9, kScoreCost = 4e-10, kStreamCost = 3e-10,
                 kColumnCost = 2.5e-10, kProductCost = 6e-11;

inline double solve_cost(const sparse::Pattern& pattern, Index candidates) {
  const auto terms = static_cast<double>(pattern.rows.starts[candidates]);
  return 5e-10 * pattern.entries + 4e-9 * static_cast<double>(pattern.width) + 1e-9 * terms;
}

// The path to the root has about the tallest columns.
inline double update_cost(const sparse::Pattern& pattern) {
  return 1e-9 * std::min(pattern.entries, std::pow(pattern.work, 2.0 / 3));
}

inline double turn_cost(const sparse::Pattern& pattern, Index count) {
  const auto r = static_cast<double>(count);
  return 2e-8 * r * r * r + 1.2e-10 * r * r * static_cast<double>(pattern.width);
}

inline double iteration_cost(const sparse::Pattern& pattern, Index count) {
  return 2.5e-10 * static_cast<double>(count) * pattern.entries + 2 * turn_cost(pattern, count);
}

inline double refresh_cost(const sparse::Pattern& pattern, bool complex) {
  return (complex ? 4 : 1) * (2.5e-8 * pattern.entries + 3e-10 * pattern.work);
}

}  // namespace phidesign::steps
