#pragma once

#include "search/moves/moves.hpp"
#include "search/task.hpp"

namespace phidesign {

// A fall in log Phi_p smaller than this is rounding, not progress.
constexpr double kProgress = 1e-10;

// What a walk leaves, as states of its moves. Their values were updated, so they must be worked out afresh.
struct Walk {
  // The surrogate's best feasible design; or, if none was met, the design that came closest to feasible.
  Indices end;
  bool feasible = false;
  // The criterion's best feasible design, or nothing if none beat the record.
  Indices record;
};

// Moves until `patience` moves in a row make no progress, or the task may rest. `feasible` is whether the
// first design is. The record to beat is the task's result.
Walk tabu_search(Moves& moves, bool feasible, Index patience, Task& task);

}  // namespace phidesign
