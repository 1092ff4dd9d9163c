#include "search/scheduler.hpp"

#include <algorithm>
#include <cmath>
#include <condition_variable>
#include <deque>
#include <iterator>
#include <mutex>
#include <utility>

#include "search/tuning/settings.hpp"

namespace phidesign {
namespace {

constexpr double kSameValue = 1e-11;

// They share nearly all their runs, or they have one value, as mirror images do on a symmetric pool.
bool alike(const Design& first, const Design& second) {
  Indices apart;
  std::set_difference(first.runs.begin(), first.runs.end(), second.runs.begin(), second.runs.end(),
                      std::back_inserter(apart));
  return length(apart) <= tuning::most_runs_apart(length(first.runs)) ||
         std::abs(first.log_value - second.log_value) < kSameValue;
}

// Keeps the design unless one like it is as good, and keeps no more than `capacity` in all.
void admit(Population& elites, Elite elite, Index capacity) {
  Design& design = elite.design;
  std::sort(design.runs.begin(), design.runs.end());
  const auto as_good = [&](const Elite& other) {
    return other.design.log_value <= design.log_value + kSameValue;
  };
  const auto similar = [&](const Elite& other) { return alike(other.design, design); };
  const auto place = std::partition_point(elites.begin(), elites.end(), as_good) - elites.begin();
  if (std::any_of(elites.begin(), elites.begin() + place, similar)) return;
  elites.erase(std::remove_if(elites.begin() + place, elites.end(), similar), elites.end());
  elites.insert(elites.begin() + place, std::move(elite));
  if (length(elites) > capacity) elites.resize(capacity);
}

struct Planned {
  Task task;
  bool done = false;
};

}  // namespace

EpochOutcome search(const Problem& problem, std::vector<Elite> elites, const std::vector<Matrix>& starts,
                    const Epoch& epoch, StopToken& stop, const Poll& poll) {
  EpochOutcome outcome;
  for (Elite& elite : elites)
    admit(outcome.population, {problem.design_at(std::move(elite.design.points)), elite.style},
          length(elites));
  // The mutex guards these and the outcome.
  std::deque<Planned> planned;  // references to its entries survive changes at either end
  Index started = 0;
  bool finished = false;
  std::mutex mutex;
  std::condition_variable joined;

  const auto plan_ahead = [&] {
    while (length(planned) < tuning::lag_after(epoch.first_task + outcome.tasks)) {
      const Index place = outcome.tasks + length(planned);
      planned.push_back({Task(problem, epoch.tasks, epoch.first_task + place, outcome.population,
                              place < length(starts) ? starts[place] : Matrix())});
    }
  };
  const auto join_next = [&] {
    Task& task = planned.front().task;
    admit(outcome.population, std::move(task.result),
          tuning::population_after(epoch.first_task + ++outcome.tasks));
    outcome.work += task.work;
    planned.pop_front();
    const bool spent = outcome.work >= epoch.most_work ||
                       (outcome.work >= epoch.pause_work && outcome.tasks >= epoch.least_tasks);
    finished = outcome.population.front().design.log_value <= epoch.tasks.log_goal ||
               (spent && outcome.tasks % epoch.batch == 0);
    if (finished) stop.request();
    plan_ahead();
  };

  plan_ahead();
  const auto caller = std::this_thread::get_id();
  run_workers(std::min(epoch.threads, tuning::kLongestLag), stop, poll, [&] {
    if (epoch.meanwhile && std::this_thread::get_id() == caller) epoch.meanwhile();
    std::unique_lock lock(mutex);
    // The first task runs whatever the time, so that there is a design to return.
    while (started == 0 || !stop.due()) {
      if (started - outcome.tasks == length(planned)) {
        joined.wait_for(lock, std::chrono::milliseconds(20));
        continue;
      }
      Planned& next = planned[started++ - outcome.tasks];
      lock.unlock();
      next.task.run(stop);
      lock.lock();
      next.done = true;
      while (!finished && planned.front().done) join_next();
      joined.notify_all();
    }
  });
  return outcome;
}

}  // namespace phidesign
