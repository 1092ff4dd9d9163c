#include "search/local_search.hpp"

#include <utility>

#include "search/cost.hpp"
#include "search/swaps.hpp"
#include "search/tuning.hpp"

namespace phidesign {
namespace {

// The criterion after one swap from a given Z: by updates where it has them, and otherwise afresh.
class SwapEvaluator {
 public:
  explicit SwapEvaluator(const Criterion& criterion)
      : criterion_(&criterion), updated_(criterion), trial_(criterion) {}

  void reset(const Matrix& z) {
    z_ = z;
    if (criterion_->nuisance == 0) updated_.reset(z);
  }

  double log_value(const VectorView& added, const VectorView& removed, double& work) {
    work += cost::evaluation(z_.rows(), criterion_->nuisance == 0 && TracePowers::handles(criterion_->p));
    if (criterion_->nuisance > 0) {
      return criterion_->log_value(z_ + outer_sum(added) - outer_sum(removed));
    }
    trial_ = updated_;
    trial_.update(added, 1);
    return trial_.update(removed, -1) < 1 - 1e-9 ? trial_.log_value() : kInfinity;
  }

 private:
  const Criterion* criterion_;
  Matrix z_;
  UpdatedCriterion updated_, trial_;
};

}  // namespace

LocalSearch::LocalSearch(const Shortlist& shortlist, Indices start, double ridge, double log_goal,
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

bool LocalSearch::open_window(const WindowPlan& plan, double sharpness) {
  Indices runs = window_ ? window_->runs(slots_) : best_.runs;
  Surrogate surrogate =
      distant_surrogate(shortlist_->criterion, shortlist_->information(runs), sharpness, ridge_);
  return open_around(std::move(runs), std::move(surrogate), plan);
}

bool LocalSearch::open_around(Indices runs, Surrogate surrogate, const WindowPlan& plan) {
  Potential potential(std::move(surrogate));
  work_ += cost::surrogate(shortlist_->dimension());
  if (!potential.reset(shortlist_->information(runs))) return false;
  slots_ = window_.emplace(*shortlist_, std::move(runs), potential, plan, *random_, work_).first_slots();
  return true;
}

std::optional<Penalties> LocalSearch::penalties_for(const Window& window, const Potential& potential,
                                                    const PenaltySchedule& schedule) const {
  if (shortlist_->constraints.empty()) return std::nullopt;
  return Penalties(*shortlist_, window, slots_, potential, schedule);
}

void LocalSearch::consider(const Window& window, const Indices& slots) {
  const double value = shortlist_->criterion.log_value(window.information(slots));
  work_ += cost::fresh_value(shortlist_->dimension());
  if (!(value < best_.log_value)) return;
  Indices runs = window.runs(slots);
  if (ConstraintUsage(shortlist_->constraints, runs).feasible()) best_ = {std::move(runs), value};
}

void LocalSearch::walk(double sharpness, Index patience, double tenure) {
  if (!window_ || resting()) return;
  const Window& window = *window_;
  const Matrix z = window.information(slots_);
  Potential potential(distant_surrogate(shortlist_->criterion, z, sharpness, ridge_));
  if (!potential.reset(z)) return;
  std::optional<Penalties> penalties = penalties_for(window, potential, schedule_);
  Swaps swaps(shortlist_->criterion, window, slots_, z, std::move(potential), std::move(penalties), tenure,
              *random_, work_);
  Walk found = tabu_search(swaps, feasible_, patience, best_.log_value, log_goal_, *stop_, work_);
  slots_ = std::move(found.end);
  feasible_ = found.feasible;
  // Updated values steer the walk, but only a fresh one may be kept.
  consider(window, slots_);
  if (!found.record.empty() && found.record != slots_) consider(window, found.record);
}

void LocalSearch::polish(const WindowPlan& plan, double sharpness) {
  const Criterion& criterion = shortlist_->criterion;
  const auto surrogate = [&](const Matrix& z) { return local_surrogate(criterion, z, sharpness, ridge_); };
  if (resting() || !open_around(best_.runs, surrogate(shortlist_->information(best_.runs)), plan) || !window_)
    return;
  const Window& window = *window_;
  const Matrix& points = window.points();
  SwapEvaluator evaluator(criterion);
  for (double before = kInfinity; best_.log_value < before - kProgress && !resting();) {
    before = best_.log_value;
    const Matrix z = window.information(slots_);
    Potential potential(surrogate(z));
    if (!potential.reset(z)) return;
    evaluator.reset(z);
    const std::optional<Penalties> penalties = penalties_for(window, potential, PenaltySchedule());
    SwapTable table(points, slots_);
    const TabuList full_columns(table, window.room(slots_), window.blank());
    table.rebuild(potential);
    work_ += cost::descent_step(points.rows(), length(slots_), points.cols());
    for (const Swap& swap : table.scan(tuning::kEvaluatedSwaps, penalties ? &*penalties : nullptr)) {
      // Without a barrier, and for p > 1, no swap gains more than the surrogate does.
      if (swap.change >= 0 && sharpness == 0 && criterion.p > 1) break;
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

}  // namespace phidesign
