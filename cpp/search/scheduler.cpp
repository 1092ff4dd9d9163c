#include "search/scheduler.hpp"

#include <algorithm>
#include <cmath>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <utility>

#include "search/tuning/settings.hpp"

namespace phidesign {
namespace {

// The tasks of one epoch. It hands them to the workers, and joins their results in order.
class TaskQueue {
 public:
  TaskQueue(const Problem& problem, const std::vector<Matrix>& starts, const Epoch& epoch, StopToken& stop,
            EpochOutcome& outcome)
      : problem_(&problem), starts_(&starts), epoch_(&epoch), stop_(&stop), outcome_(&outcome) {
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
    Task task;
    bool done = false;
  };

  void plan_ahead() {
    while (length(planned_) < tuning::lag_after(epoch_->first_task + outcome_->tasks)) {
      const Index place = outcome_->tasks + length(planned_);
      planned_.push_back({Task(*problem_, epoch_->tasks, epoch_->first_task + place, outcome_->population,
                               place < length(*starts_) ? (*starts_)[place] : Matrix())});
    }
  }

  void join_next() {
    Task& task = planned_.front().task;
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

  const Problem* problem_;
  const std::vector<Matrix>* starts_;
  const Epoch* epoch_;
  StopToken* stop_;
  EpochOutcome* outcome_;
  std::mutex mutex_;
  std::condition_variable joined_;
  std::deque<Entry> planned_;  // references to its entries survive changes at either end
  Index started_ = 0;
  bool finished_ = false;
};

}  // namespace

EpochOutcome search(const Problem& problem, std::vector<Elite> elites, const std::vector<Matrix>& starts,
                    const Epoch& epoch, StopToken& stop, const ShouldStop& should_stop) {
  EpochOutcome outcome;
  for (Elite& elite : elites)
    outcome.population.admit({problem.design_at(std::move(elite.design.points)), elite.style},
                             length(elites));
  TaskQueue queue(problem, starts, epoch, stop, outcome);
  const auto caller = std::this_thread::get_id();
  run_workers(std::min(epoch.threads, tuning::kLongestLag), stop, should_stop, [&] {
    if (epoch.meanwhile && std::this_thread::get_id() == caller) epoch.meanwhile();
    queue.work();
  });
  return outcome;
}

}  // namespace phidesign
