#include "search/task.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "base/trace_powers.hpp"
#include "search/cost.hpp"
#include "search/local_search.hpp"
#include "search/resize.hpp"

namespace phidesign {
namespace {

double log_uniform(double low, double high, Random& random) {
  return low * std::pow(high / low, random.uniform());
}

// See Surrogate. A sharpness of -1 stands for D's surrogate.
double draw_sharpness(const Criterion& criterion, Random& random) {
  const double p = criterion.p;
  if (is_own_surrogate(criterion)) return 0;
  if (p < 1) return random.uniform() < p ? 0 : random.uniform() < 0.5 ? -1 : (p - 1) / (p + 1) / 2;
  const double imitated = log_uniform(std::min(p, 3.5), std::min(p * std::min(p, 2.0), 40.0), random);
  return (imitated - 1) / (imitated + 1);
}

// The relaxation's support grows as d^2, and so do the candidates that good designs use. The constants here
// and below were tuned on the benchmark problems, where results change little within a factor of two.
WindowPlan draw_window(const Shortlist& shortlist, Random& random) {
  const auto d = static_cast<double>(shortlist.dimension());
  const auto slots = static_cast<double>(std::min<Index>(shortlist.k, 512));
  const double usual = std::min(60 + 0.25 * d * d + 1.5 * slots, 3000.0);
  const double width = usual * log_uniform(0.5, 2, random);
  const double kind = random.uniform();
  // On a symmetric pool the whole support is equally promising, and a design may need any of it.
  const Index support = shortlist.split.size() * 11 / 10;
  if (kind < 0.6) {
    return {std::clamp(support, static_cast<Index>(width), static_cast<Index>(3 * usual)), 0, 0};
  }
  const double promising = kind < 0.78 ? 0.6 : 0.2;
  const double chance = 0.2 * random.uniform();
  return {static_cast<Index>(promising * width), static_cast<Index>((1 - promising - chance) * width),
          static_cast<Index>(chance * width)};
}

PenaltySchedule draw_schedule(Random& random) {
  const double share = random.uniform() < 0.15 ? 0 : 0.4 + 0.8 * random.uniform();
  const double rise = 1 + log_uniform(0.15, 1, random);
  return {share, log_uniform(0.1, 2, random), rise, std::pow(rise, log_uniform(0.2, 1.5, random))};
}

// Walks by a surrogate without a barrier, since every feasible design might lie under one.
bool repair(LocalSearch& local, const WindowPlan& plan, double tenure) {
  for (int round = 0; round < 3 && !local.feasible() && local.open_window(plan, 0); ++round) {
    local.walk(0, 1, tenure);
  }
  return local.feasible();
}

void explore(LocalSearch& local, const WindowPlan& plan, double sharpness, Index first_patience,
             Index patience, double tenure) {
  for (int round = 0; round < 3 && !local.resting() && local.open_window(plan, sharpness); ++round) {
    if (round == 0 && sharpness > 0) {
      if (first_patience > 0) local.walk(0, first_patience, tenure);
      // The barrier is set from the smallest eigenvalue, so it must follow while that rises fast.
      double before = kInfinity;
      while (local.best().log_value < before - (1 - sharpness) / 4) {
        before = local.best().log_value;
        local.walk(sharpness, 3, tenure);
      }
    }
    const double before = local.best().log_value;
    local.walk(sharpness, patience, tenure);
    const bool same_again = sharpness <= 0 && (local.sees_everything() || plan.fitting == 0);
    if (same_again || local.best().log_value > before - kProgress) break;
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
  fresh_ = count == 0 || random_.uniform() < 0.15;
  if (fresh_) return;
  const Index drawn = random_.below(count);
  const Index parent = std::min(drawn, random_.below(count));
  if (random_.uniform() < 0.5) result.style = elites[parent].style;
  if (!shortlist.constraints.fixed_size) size_ = length(elites[parent].design.runs);
  if (count > 1 && random_.uniform() < 0.5) {
    const Index mate = (parent + 1 + random_.below(count - 1)) % count;
    runs_ = recombine(elites[parent].design.runs, elites[mate].design.runs, random_);
  } else {
    runs_ = kick(shortlist, elites[parent].design.runs, random_);
  }
}

void Task::run(const StopToken& stop) {
  const Shortlist& shortlist = *shortlist_;
  if (fresh_) runs_ = fresh_start(shortlist, settings_->start_kind, settings_->exchange, random_, stop);
  work = 2e-5 + (fresh_ ? 20 : 8) * cost::factorisation(shortlist.dimension());
  work += static_cast<double>(shortlist.k) * (3e-7 + 2e-8 * static_cast<double>(shortlist.dimension()));
  if (!shortlist.constraints.fixed_size) {
    const Index most = std::accumulate(shortlist.caps.begin(), shortlist.caps.end(), Index{0});
    const Index spread = 1 + std::min<Index>(size_ / 16, 8);
    size_ = std::clamp<Index>(size_ + random_.below(2 * spread + 1) - spread, 0, most);
  }
  resize_design(shortlist, runs_, size_, stop, work);

  Random style(result.style);
  const double sharpness = draw_sharpness(shortlist.criterion, style);
  // Early tasks are short, so that a call with little time still tries several starts.
  const double longest = std::min(160 + 10 * static_cast<double>(number_), 1200.0);
  const auto patience = static_cast<Index>(log_uniform(longest / 5, longest, style));
  const double tenure = log_uniform(2.5, 12, style);
  const WindowPlan plan = draw_window(shortlist, style);
  const double ridge = shortlist.criterion.nuisance > 0 ? log_uniform(1e-4, 0.1, style) : 0;
  LocalSearch local(shortlist, std::move(runs_), ridge, settings_->log_goal, random_, stop);
  const bool constrained = !shortlist.constraints.empty();
  if (constrained) local.set_schedule(draw_schedule(style));
  if (repair(local, plan, tenure)) {
    // On a fine grid a walk only shuffles runs among their neighbours, which no ban prevents. Among the few
    // heaviest candidates it must make real moves.
    const auto heaviest =
        static_cast<Index>(static_cast<double>(shortlist.dimension()) * log_uniform(1.5, 5, style));
    if (style.uniform() < 0.25 && local.open_window({heaviest, 0, 0}, sharpness)) {
      local.walk(sharpness, patience, tenure);
    }
    const Index first_patience = random_.uniform() < 0.7 ? patience : 3;
    explore(local, plan, sharpness, fresh_ ? first_patience : 0, patience, tenure);
  }
  // Prices reward what is left unspent, so the last walk goes without them.
  if (constrained && local.best().log_value < kInfinity) {
    local.set_schedule(PenaltySchedule());
    local.return_to_best();
    if (local.open_window(plan, sharpness)) local.walk(sharpness, 1 + patience / 16, tenure);
  }
  if (!is_own_surrogate(shortlist.criterion) && local.best().log_value < kInfinity) {
    local.polish(plan, shortlist.criterion.p > TracePowers::kLargestPower ? sharpness : 0);
  }
  result.design = local.best();
  work += local.work();
}

}  // namespace phidesign
