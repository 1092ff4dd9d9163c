#include "search/search.hpp"

#include <algorithm>
#include <cmath>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <utility>

#include "search/block_task.hpp"
#include "search/coordinate_task.hpp"
#include "search/tuning.hpp"

namespace phidesign {
namespace {

// The tasks of one epoch. It hands them to the workers, and joins their results in order.
template <class AnyTask>
class TaskQueue {
 public:
  // Plans the task at a place in the epoch, from a population.
  using Planner = std::function<AnyTask(Index, const Population&)>;

  TaskQueue(Planner plan, const Epoch& epoch, StopToken& stop, EpochOutcome& outcome)
      : plan_(std::move(plan)), epoch_(&epoch), stop_(&stop), outcome_(&outcome) {
    plan_ahead();
  }

  void work() {
    std::unique_lock lock(mutex_);
    // The first task runs whatever the time, so that there is a design to return.
    while (started_ == 0 || !stop_->due()) {
      const Index place = started_ - outcome_->tasks;
      if (place == length(planned_)) {
        joined_.wait_for(lock, std::chrono::milliseconds(20));
        continue;
      }
      ++started_;
      Entry& entry = planned_[place];
      lock.unlock();
      entry.task.run(*stop_);
      lock.lock();
      entry.done = true;
      while (!finished_ && planned_.front().done) join_next();
      joined_.notify_all();
    }
  }

 private:
  struct Entry {
    AnyTask task;
    bool done = false;
  };

  void plan_ahead() {
    while (length(planned_) < tuning::lag_after(epoch_->first_task + outcome_->tasks)) {
      planned_.push_back({plan_(outcome_->tasks + length(planned_), outcome_->population)});
    }
  }

  void join_next() {
    AnyTask& task = planned_.front().task;
    outcome_->population.admit(std::move(task.result),
                               tuning::population_after(epoch_->first_task + ++outcome_->tasks));
    outcome_->work += task.work;
    planned_.pop_front();
    const bool spent = outcome_->work >= epoch_->most_work ||
                       (outcome_->work >= epoch_->pause_work && outcome_->tasks >= epoch_->least_tasks);
    finished_ = outcome_->population.elites().front().design.log_value <= epoch_->tasks.log_goal ||
                (spent && outcome_->tasks % epoch_->batch == 0);
    if (finished_) stop_->request();
    plan_ahead();
  }

  Planner plan_;
  const Epoch* epoch_;
  StopToken* stop_;
  EpochOutcome* outcome_;
  std::mutex mutex_;
  std::condition_variable joined_;
  std::deque<Entry> planned_;  // references to its entries survive changes at either end
  Index started_ = 0;
  bool finished_ = false;
};

template <class AnyTask>
EpochOutcome run_tasks(typename TaskQueue<AnyTask>::Planner plan, std::vector<Elite> elites,
                       const Epoch& epoch, StopToken& stop, const ShouldStop& should_stop) {
  EpochOutcome outcome;
  for (Elite& elite : elites) outcome.population.admit(std::move(elite), length(elites));
  TaskQueue<AnyTask> queue(std::move(plan), epoch, stop, outcome);
  const auto caller = std::this_thread::get_id();
  run_workers(std::min(epoch.threads, tuning::kLongestLag), stop, should_stop, [&] {
    if (epoch.meanwhile && std::this_thread::get_id() == caller) epoch.meanwhile();
    queue.work();
  });
  return outcome;
}

template <class AnyTask>
EpochOutcome run_tasks_on(const Landscape& landscape, std::vector<Elite> elites,
                          const std::vector<Matrix>& starts, const Epoch& epoch, StopToken& stop,
                          const ShouldStop& should_stop) {
  const auto plan = [&](Index place, const Population& population) {
    return AnyTask(landscape, epoch.tasks.seed, epoch.tasks.log_goal, epoch.first_task + place, population,
                   place < length(starts) ? starts[place] : Matrix());
  };
  return run_tasks<AnyTask>(plan, std::move(elites), epoch, stop, should_stop);
}

}  // namespace

EpochOutcome search(const Shortlist& shortlist, std::vector<Elite> elites, const std::vector<Indices>& starts,
                    const Epoch& epoch, StopToken& stop, const ShouldStop& should_stop) {
  for (Elite& elite : elites) elite.design.log_value = shortlist.log_value(elite.design.runs);
  const auto plan = [&](Index place, const Population& population) {
    return Task(shortlist, epoch.tasks, epoch.first_task + place, population,
                place < length(starts) ? starts[place] : Indices());
  };
  return run_tasks<Task>(plan, std::move(elites), epoch, stop, should_stop);
}

EpochOutcome search(const Landscape& landscape, std::vector<Elite> elites, const std::vector<Matrix>& starts,
                    const Epoch& epoch, StopToken& stop, const ShouldStop& should_stop) {
  for (Elite& elite : elites) elite.design = design_at(landscape, std::move(elite.design.points));
  const auto run = landscape.layout.depth() > 0 ? run_tasks_on<BlockTask> : run_tasks_on<CoordinateTask>;
  return run(landscape, std::move(elites), starts, epoch, stop, should_stop);
}

}  // namespace phidesign
