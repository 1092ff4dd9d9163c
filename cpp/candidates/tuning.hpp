#pragma once

// The settings of a pass over the pool. They change its speed, and the order in which it rounds.

#include <algorithm>

#include "base/types.hpp"

namespace phidesign::tuning {

// The pool is cut into shares by its shape alone, so that sums are taken in one order. A share is worth a
// thread from two million products up, and each holds a d x d sum.
inline Index share_count(Index rows, Index columns) {
  const Index most = std::clamp<Index>(rows / (8 * columns), 1, 32);
  return std::clamp<Index>(rows * columns * columns / 2'000'000, 1, most);
}

}  // namespace phidesign::tuning
