#pragma once

#include "base/workers.hpp"
#include "search/moves/moves.hpp"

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

// Moves until `patience` moves in a row make no progress, the log value is `log_goal` or less, or `stop` is
// due. `feasible` is whether the first design is, and `record` is the log value to beat.
Walk tabu_search(Moves& moves, bool feasible, Index patience, double record, double log_goal,
                 const StopToken& stop, double& work);

}  // namespace phidesign
