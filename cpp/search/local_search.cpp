#include "search/local_search.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "search/cost.hpp"
#include "search/moves/swaps.hpp"
#include "search/tuning.hpp"

namespace phidesign {

template <class Kind>
LocalSearch<Kind>::LocalSearch(const Shortlist& shortlist, Indices start, double ridge, double log_goal,
                               Random& random, const StopToken& stop)
    : shortlist_(&shortlist),
      ridge_(ridge),
      log_goal_(log_goal),
      feasible_(ConstraintUsage(shortlist.constraints, start).feasible()),
      random_(&random),
      stop_(&stop) {
  best_.log_value = shortlist.log_value(start);
  best_.runs = std::move(start);
}

template <class Kind>
bool LocalSearch<Kind>::open_window(const WindowPlan& plan, double sharpness) {
  Indices runs = window_ ? window_->runs(slots_) : best_.runs;
  Potential potential = Kind::distant(*shortlist_, shortlist_->information(runs), sharpness, ridge_);
  return open_around(std::move(runs), std::move(potential), plan);
}

template <class Kind>
bool LocalSearch<Kind>::open_around(Indices runs, Potential potential, const WindowPlan& plan) {
  work_ += cost::in_each(length(shortlist_->scenarios), cost::surrogate(shortlist_->dimension()));
  if (!potential.reset(shortlist_->information(runs))) return false;
  const auto ranked = [&](const Indices& movable) { return fitness(movable, potential); };
  slots_ = window_.emplace(*shortlist_, std::move(runs), ranked, plan, *random_, work_).first_slots();
  return true;
}

// For each candidate, the change from its best swap with one of the runs, after paying its price.
template <class Kind>
std::vector<float> LocalSearch<Kind>::fitness(const Indices& runs, const Potential& potential) {
  const Shortlist& shortlist = *shortlist_;
  work_ += Kind::build_cost(shortlist, length(runs), shortlist.size(), potential.determinant());
  std::vector<float> changes = Kind::best_changes(shortlist, runs, potential);
  if (shortlist.constraints.empty()) return changes;
  const Index d = shortlist.dimension();
  const double elasticity =
      potential.response(Matrix::Identity(d, d).replicate(1, length(shortlist.scenarios)));
  for (Index j = 0; j < shortlist.size(); ++j) {
    changes[j] = std::log1p(std::max(changes[j], -0.999F)) +
                 static_cast<float>(elasticity * shortlist.constraints.prices(j));
  }
  return changes;
}

template <class Kind>
std::optional<Penalties> LocalSearch<Kind>::penalties_for(const Window& window, const Potential& potential,
                                                          const PenaltySchedule& schedule) const {
  if (shortlist_->constraints.empty()) return std::nullopt;
  const Matrix z = window.information(slots_);
  return Penalties(*shortlist_, window, slots_, potential.response(z),
                   potential.response(z - shortlist_->base), schedule);
}

template <class Kind>
void LocalSearch<Kind>::consider(const Window& window, const Indices& slots) {
  const double value = shortlist_->log_value_at(window.information(slots));
  work_ += cost::in_each(length(shortlist_->scenarios), cost::fresh_value(shortlist_->dimension()));
  if (!(value < best_.log_value)) return;
  Indices runs = window.runs(slots);
  if (ConstraintUsage(shortlist_->constraints, runs).feasible()) best_ = {std::move(runs), value};
}

template <class Kind>
void LocalSearch<Kind>::walk(double sharpness, Index patience, double tenure) {
  if (!window_ || resting()) return;
  const Window& window = *window_;
  const Matrix z = window.information(slots_);
  Potential potential = Kind::distant(*shortlist_, z, sharpness, ridge_);
  if (!potential.reset(z)) return;
  std::optional<Penalties> penalties = penalties_for(window, potential, schedule_);
  Swaps<Kind> swaps(*shortlist_, window, slots_, z, std::move(potential), std::move(penalties), tenure,
                    *random_, work_);
  Walk found = tabu_search(swaps, feasible_, patience, best_.log_value, log_goal_, *stop_, work_);
  slots_ = std::move(found.end);
  feasible_ = found.feasible;
  // Updated values steer the walk, but only a fresh one may be kept.
  consider(window, slots_);
  if (!found.record.empty() && found.record != slots_) consider(window, found.record);
}

template <class Kind>
void LocalSearch<Kind>::polish(const WindowPlan& plan, double sharpness) {
  const Criterion& criterion = shortlist_->criterion;
  const auto surrogate = [&](const Matrix& z) { return Kind::local(*shortlist_, z, sharpness, ridge_); };
  if (resting() || !open_around(best_.runs, surrogate(shortlist_->information(best_.runs)), plan) || !window_)
    return;
  const Window& window = *window_;
  const Matrix& points = window.points();
  typename Kind::Evaluator evaluator(*shortlist_);
  for (double before = kInfinity; best_.log_value < before - kProgress && !resting();) {
    before = best_.log_value;
    const Matrix z = window.information(slots_);
    Potential potential = surrogate(z);
    if (!potential.reset(z)) return;
    evaluator.reset(z);
    const std::optional<Penalties> penalties = penalties_for(window, potential, PenaltySchedule());
    typename Kind::Table table = Kind::table(*shortlist_, points, slots_);
    const TabuList full_columns(table, window.room(slots_), window.blank());
    table.rebuild(potential);
    work_ += Kind::build_cost(*shortlist_, length(slots_), points.cols(), false) +
             cost::in_each(length(shortlist_->scenarios), cost::descent_step(shortlist_->dimension()));
    for (const Swap& swap : table.scan(tuning::kEvaluatedSwaps, penalties ? &*penalties : nullptr)) {
      // Without a barrier, and for p > 1 in one scenario, no swap gains more than the surrogate does.
      if (swap.change >= 0 && sharpness == 0 && criterion.p > 1 && length(shortlist_->scenarios) == 1) break;
      if (penalties && !penalties->allows(swap.column, slots_[swap.slot])) continue;
      if (evaluator.log_value(points.col(swap.column), points.col(slots_[swap.slot]), work_) <
          before - kProgress) {
        slots_[swap.slot] = swap.column;
        consider(window, slots_);
        break;
      }
    }
  }
}

template class LocalSearch<SingleRows>;
template class LocalSearch<Bundles>;

}  // namespace phidesign
