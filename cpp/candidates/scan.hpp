#pragma once

// Passes over the whole pool. Their results do not depend on the number of threads.

#include "base/workers.hpp"
#include "candidates/row_block.hpp"

namespace phidesign {

// What the first pass learns about the pool.
struct Survey {
  Vector peaks;  // each column's largest magnitude; means nothing where the column has a NaN
  Matrix gram;   // U^T U, whose diagonal is finite only if every entry is
};

Survey survey_pool(const PoolView& pool, Index threads, const Poll& poll);

// Some rows of the pool, and their scores.
struct Scored {
  Indices rows;
  Vector scores;
};

// Scores this close, relatively, count as tied.
constexpr double kScoreTie = 1e-13;

// The `count` rows u with the largest |projection * u|^2, best first. `seed` breaks ties.
Scored best_scores(const PoolView& pool, const Matrix& projection, Index count, std::uint64_t seed,
                   Index threads, const Poll& poll);

// |projection * u|^2 for every row, written to `scores`.
void all_scores(const PoolView& pool, const Matrix& projection, double* scores, Index threads,
                const Poll& poll);

}  // namespace phidesign
