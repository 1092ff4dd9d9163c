#pragma once

#include "bounds/branch_and_bound/node_solver.hpp"

namespace phidesign::tree {

// One pass of iterative deepening.
struct Pass {
  // If the tree is `complete`, no design is below the findings' cutoff.
  Findings findings;
  bool complete = false;
  Index nodes = 0;
  double work = 0;
};

// Searches the whole tree for designs below the findings' cutoff, depth first, within so many nominal
// seconds. The outcome does not depend on the number of threads.
Pass run_pass(const Branching& problem, Findings findings, double most_work, Index threads, StopToken& stop,
              const Poll& poll);

}  // namespace phidesign::tree
