#pragma once

#include <algorithm>

#include "base/types.hpp"
#include "base/workers.hpp"

namespace phidesign {

// A value that no polynomial passes, the largest that one was seen to reach, and the nominal seconds taken.
struct Ceiling {
  double proven = kInfinity, reached = 0, work = 0;
};

// Branch and bound, depth first, until the ceiling is within `tolerance` of a value that is reached. Each
// pass aims closer than the one before, so that the ceiling is of use if the work runs out.
//
// `tree.pass(gap)` gives a ceiling, which is within that gap unless `tree.spent()`.
template <class Tree>
void close_in(Tree& tree, Ceiling& ceiling, double tolerance) {
  constexpr double kFirstGap = 0.5, kGapFall = 3;
  for (double gap = kFirstGap;; gap /= kGapFall) {
    ceiling.proven = std::min(ceiling.proven, tree.pass(std::max(gap, tolerance)));
    if (gap <= tolerance || ceiling.proven <= ceiling.reached * (1 + tolerance) || tree.spent()) return;
  }
}

}  // namespace phidesign
