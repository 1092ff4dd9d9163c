#include "search/walk.hpp"

#include "search/tuning/settings.hpp"

namespace phidesign {

Walk tabu_search(Moves& moves, bool feasible, Index patience, Task& task) {
  double record = task.best();
  Walk walk{moves.state(), feasible, {}};
  double lowest_surrogate = walk.feasible ? moves.log_surrogate() : kInfinity;
  double least_breach = kInfinity;
  const Index most_moves = tuning::most_moves(patience, length(moves.state()));
  for (Index move = 0, idle = 0; idle < patience; ++move, ++idle) {
    if (move >= most_moves + (walk.feasible ? 0 : tuning::kMostRepairMoves)) break;
    if (record <= task.settings->log_goal || (move % tuning::kMovesPerPoll == 0 && task.stop->due())) break;

    const Moves::Step step = moves.step(task.work);
    if (step == Moves::Step::kLost) break;
    if (step == Moves::Step::kBlocked) continue;

    if (!moves.feasible()) {
      // Until a feasible design is met, coming closer to one is progress.
      if (!walk.feasible && moves.breach() < least_breach) {
        least_breach = moves.breach();
        walk.end = moves.state();
        idle = -tuning::kRepairMoves;
      }
      continue;
    }
    if (const double value = moves.log_surrogate(); value < lowest_surrogate - kProgress) {
      lowest_surrogate = value;
      walk.end = moves.state();
      walk.feasible = true;
      idle = 0;
    }
    if (const double value = moves.log_value(record, task.work); value < record - kProgress) {
      record = value;
      walk.record = moves.state();
      idle = 0;
    }
  }
  return walk;
}

}  // namespace phidesign
