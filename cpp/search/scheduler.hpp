#pragma once

#include "search/task.hpp"

namespace phidesign {

// One stretch of a search. It ends with the first task that meets the goal, or with the first `batch` of them
// after which `most_work` is done, or both `pause_work` and `least_tasks` are. Work is in nominal seconds.
struct Epoch {
  TaskSettings tasks;
  Index first_task = 0;
  Index least_tasks = 1;
  double pause_work = 0;
  double most_work = 0;
  Index threads = 1;
  Index batch = 1;
  // Other work, which the calling thread does before it joins the search.
  std::function<void()> meanwhile;
};

// The best designs after an epoch, and the tasks and nominal seconds that it took.
struct EpochOutcome {
  Population population;
  Index tasks = 0;
  double work = 0;
};

// Improves on `elites`, with `starts` as the first tasks' designs. Results join the population in the order
// of their tasks' numbers, and a task is planned when the one a lag before it, set by their number alone, has
// joined. So unless `stop` cuts it short, the outcome does not depend on the threads, and more work only
// continues it.
EpochOutcome search(const Problem& problem, std::vector<Elite> elites, const std::vector<Matrix>& starts,
                    const Epoch& epoch, StopToken& stop, const Poll& poll);

}  // namespace phidesign
