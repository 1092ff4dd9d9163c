#pragma once

#include "bounds/branch_and_bound/visitor.hpp"

namespace phidesign::tree {

struct Descent {
  // If the tree is `complete`, no design is below their level.
  Findings findings;
  bool complete = false;
  Index nodes = 0;
  double work = 0;
};

// Searches the whole tree for designs below the findings' level, depth first, within so many nominal seconds.
// The outcome does not depend on the number of threads.
Descent descend(const Branching& problem, Findings findings, double most_work, Index threads, StopToken& stop,
                const ShouldStop& should_stop);

}  // namespace phidesign::tree
