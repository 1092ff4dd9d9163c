#include "search/moves/swaps.hpp"

#include <utility>

#include "search/cost.hpp"
#include "search/tuning.hpp"

namespace phidesign {

template <class Kind>
Swaps<Kind>::Swaps(const Shortlist& shortlist, const Window& window, const Indices& slots, const Matrix& z,
                   Potential potential, std::optional<Penalties> penalties, double tenure, Random& random,
                   double& work)
    : window_(&window),
      random_(&random),
      potential_(std::move(potential)),
      penalties_(std::move(penalties)),
      table_(Kind::table(shortlist, window.points(), slots)),
      tabu_(table_, window.room(slots), window.blank()),
      build_cost_(
          Kind::build_cost(shortlist, length(slots), window.points().cols(), potential_.determinant())),
      move_cost_(
          Kind::move_cost(shortlist, length(slots), window.points().cols(), potential_.determinant()) +
          (penalties_ ? cost::penalties(length(slots), window.points().cols(), penalties_->count()) : 0)),
      tracker_(Kind::tracker(shortlist, z, potential_, move_cost_)),
      most_in_(tuning::most_moves_in(tenure, length(slots))),
      most_out_(tuning::most_moves_out(tenure, window.points().cols())) {
  table_.rebuild(potential_);
  work += 2 * build_cost_;
}

template <class Kind>
Moves::Step Swaps<Kind>::step(double& work) {
  const Index age = age_++;
  work += move_cost_;
  const std::vector<Swap>& best = table_.scan(1, penalties_ ? &*penalties_ : nullptr);
  if (best.empty()) {
    tabu_.tick();
    return Step::kBlocked;
  }
  const Swap swap = best.front();
  const Matrix& points = window_->points();
  const double change = potential_.propose(points.col(swap.column), points.col(table_.slots()[swap.slot]));
  if (change < kInfinity) {
    accept(swap);
  } else {
    tabu_.ban_column(swap.column, tuning::kLeastTableAge);
  }
  tabu_.tick();
  const bool stale =
      age >= (tuning::misjudged(change, swap.change) ? tuning::kLeastTableAge : tuning::kMostTableAge);
  return stale && !rebuild(work) ? Step::kLost : Step::kTaken;
}

template <class Kind>
void Swaps<Kind>::accept(const Swap& swap) {
  const Index removed = table_.slots()[swap.slot];
  potential_.accept();
  table_.follow(swap, potential_);
  tracker_.follow(window_->points().col(swap.column), window_->points().col(removed));
  if (penalties_) penalties_->follow(swap.column, removed, table_.slots());
  const Index moves_in = random_->below(most_in_ + 1);
  tabu_.record(swap.column, removed, moves_in, 1 + random_->below(most_out_));
}

template <class Kind>
bool Swaps<Kind>::rebuild(double& work) {
  if (!potential_.reset(window_->information(table_.slots()))) return false;
  table_.rebuild(potential_);
  work += build_cost_;
  age_ = 1;
  return true;
}

template class Swaps<SingleRows>;
template class Swaps<Bundles>;

}  // namespace phidesign
