#include "search/task.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "base/trace_powers.hpp"
#include "search/cost.hpp"
#include "search/local_search.hpp"
#include "search/moves/resize.hpp"
#include "search/tuning.hpp"

namespace phidesign {
namespace {

// Walks by a surrogate without a barrier, since every feasible design might lie under one.
template <class Kind>
bool repair(LocalSearch<Kind>& local, const Style& style) {
  for (int round = 0; round < tuning::kMostWindows && !local.feasible() && local.open_window(style.window, 0);
       ++round) {
    local.walk(0, 1, style.tenure);
  }
  return local.feasible();
}

// On a fine grid a walk only shuffles runs among their neighbours, which no ban prevents. Among the few
// heaviest candidates it must make real moves.
template <class Kind>
void walk_among_heaviest(LocalSearch<Kind>& local, const Style& style) {
  if (style.heaviest > 0 && local.open_window({style.heaviest, 0, 0}, style.sharpness)) {
    local.walk(style.sharpness, style.patience, style.tenure);
  }
}

// The barrier is set from the smallest eigenvalue, so it must follow while that rises fast.
template <class Kind>
void raise_barrier(LocalSearch<Kind>& local, const Style& style, Index first_patience) {
  if (first_patience > 0) local.walk(0, first_patience, style.tenure);
  double before = kInfinity;
  while (local.best().log_value < before - tuning::fast_gain(style.sharpness)) {
    before = local.best().log_value;
    local.walk(style.sharpness, tuning::kShortPatience, style.tenure);
  }
}

// Walks in one new window after another, while that helps.
template <class Kind>
void explore(LocalSearch<Kind>& local, const Style& style, Index first_patience) {
  for (int round = 0;
       round < tuning::kMostWindows && !local.resting() && local.open_window(style.window, style.sharpness);
       ++round) {
    if (round == 0 && style.sharpness > 0) raise_barrier(local, style, first_patience);
    const double before = local.best().log_value;
    local.walk(style.sharpness, style.patience, style.tenure);
    const bool same_again = style.sharpness <= 0 && (local.sees_everything() || style.window.fitting == 0);
    if (same_again || local.best().log_value > before - kProgress) break;
  }
}

// Prices reward what is left unspent, so the last walk goes without them.
template <class Kind>
void spend_the_rest(LocalSearch<Kind>& local, const Style& style) {
  local.set_schedule(PenaltySchedule());
  local.return_to_best();
  if (local.open_window(style.window, style.sharpness)) {
    local.walk(style.sharpness, tuning::closing_patience(style.patience), style.tenure);
  }
}

}  // namespace

Task::Task(const Shortlist& shortlist, const TaskSettings& settings, Index number,
           const Population& population, Indices start)
    : shortlist_(&shortlist),
      settings_(&settings),
      number_(number),
      random_(settings.seed, number),
      runs_(std::move(start)),
      size_(shortlist.k) {
  result.style = random_.bits();
  if (!runs_.empty()) return;
  const std::vector<Elite>& elites = population.elites();
  const Index count = length(elites);
  fresh_ = count == 0 || random_.uniform() < tuning::kFreshChance;
  if (fresh_) return;
  const Index parent = population.draw_parent(random_);
  if (random_.uniform() < tuning::kInheritChance) result.style = elites[parent].style;
  if (!shortlist.constraints.fixed_size) size_ = length(elites[parent].design.runs);
  if (count > 1 && random_.uniform() < tuning::kRecombineChance) {
    const Index mate = (parent + 1 + random_.below(count - 1)) % count;
    runs_ = recombine(elites[parent].design.runs, elites[mate].design.runs, random_);
  } else {
    runs_ = kick(shortlist, elites[parent].design.runs, random_);
  }
}

void Task::run(const StopToken& stop) {
  shortlist_->bundled() ? walk<Bundles>(stop) : walk<SingleRows>(stop);
}

template <class Kind>
void Task::walk(const StopToken& stop) {
  const Criterion& criterion = shortlist_->criterion;
  const Style style(*shortlist_, number_, result.style);
  LocalSearch<Kind> local(*shortlist_, sized_start(stop), style.ridge, settings_->log_goal, random_, stop);
  local.set_schedule(style.penalties);
  if (repair(local, style)) {
    walk_among_heaviest(local, style);
    explore(local, style, first_patience(style));
  }
  if (local.best().log_value < kInfinity) {
    if (!shortlist_->constraints.empty()) spend_the_rest(local, style);
    // A walk among bundles looks at only some of the swaps.
    if (!is_own_surrogate(criterion) || shortlist_->bundled()) {
      local.polish(style.window, criterion.p > TracePowers::kLargestPower ? style.sharpness : 0);
    }
  }
  result.design = local.best();
  work += local.work();
}

Indices Task::sized_start(const StopToken& stop) {
  const Shortlist& shortlist = *shortlist_;
  if (fresh_) runs_ = fresh_start(shortlist, settings_->start_kind, settings_->exchange, random_, stop);
  work = cost::start(shortlist.dimension(), shortlist.k, fresh_);
  if (!shortlist.constraints.fixed_size) {
    const Index most = std::accumulate(shortlist.caps.begin(), shortlist.caps.end(), Index{0});
    const Index spread = tuning::size_spread(size_);
    size_ = std::clamp<Index>(size_ + random_.below(2 * spread + 1) - spread, 0, most);
  }
  if (shortlist.bundled()) {
    resize_at_random(shortlist, runs_, size_, random_);
  } else {
    resize_design(shortlist, runs_, size_, stop, work);
  }
  return std::move(runs_);
}

// A start that was bred from good designs needs no walk before its barrier goes up.
Index Task::first_patience(const Style& style) {
  const bool patient = random_.uniform() < tuning::kPatientStartChance;
  if (!fresh_) return 0;
  return patient ? style.patience : tuning::kShortPatience;
}

}  // namespace phidesign
