#pragma once

#include <cmath>
#include <optional>
#include <utility>

#include "search/kernels/swap_table.hpp"
#include "search/moves/moves.hpp"
#include "search/moves/penalties.hpp"
#include "search/moves/tabu_list.hpp"
#include "search/update/tracker.hpp"

namespace phidesign {

// The moves that swap a run for a candidate of a window. The state is the column in each of its slots.
template <class Table>
class Swaps final : public Moves {
 public:
  // `information` has been reset to `z`, the information of the design in these slots. A swap may not be
  // undone for about `tenure` moves.
  Swaps(const Problem& problem, const Window& window, const Indices& slots, const Matrix& z,
        Information& information, std::optional<Penalties> penalties, double tenure, Random& random,
        double& work)
      : window_(&window),
        random_(&random),
        information_(&information),
        penalties_(std::move(penalties)),
        table_(problem, window.points(), slots),
        tabu_(table_, window.room(slots), window.blank()),
        build_cost_(
            Table::build_cost(problem, length(slots), window.points().cols(), information_->determinant())),
        move_cost_(
            Table::move_cost(problem, length(slots), window.points().cols(), information_->determinant()) +
            (penalties_ ? cost::penalties(length(slots), window.points().cols(), penalties_->count()) : 0)),
        tracker_(problem, z, information, move_cost_),
        most_in_(tuning::most_moves_in(tenure, length(slots))),
        most_out_(tuning::most_moves_out(tenure, window.points().cols())) {
    table_.rebuild(*information_);
    work += 2 * build_cost_;
  }

  // The tabu list points into the table.
  Swaps(const Swaps&) = delete;
  Swaps& operator=(const Swaps&) = delete;

  Step step(double& work) override {
    const Index age = age_++;
    work += move_cost_;
    const std::vector<Swap>& best = table_.scan(1, penalties_ ? &*penalties_ : nullptr);
    if (best.empty()) {
      tabu_.tick();
      return Step::kBlocked;
    }
    const Swap swap = best.front();
    const Matrix& points = window_->points();
    const double loss = information_->propose(points.col(swap.column), points.col(table_.slots()[swap.slot]));
    if (loss < kInfinity) {
      accept(swap);
    } else {
      tabu_.ban_column(swap.column, tuning::kLeastTableAge);
    }
    tabu_.tick();
    const double change = std::expm1(information_->log_change(loss));
    const bool stale =
        age >= (tuning::misjudged(change, swap.change) ? tuning::kLeastTableAge : tuning::kMostTableAge);
    return stale && !rebuild(work) ? Step::kLost : Step::kTaken;
  }

  [[nodiscard]] const Indices& state() const override { return table_.slots(); }
  [[nodiscard]] bool feasible() const override { return !penalties_ || penalties_->feasible(); }
  [[nodiscard]] double breach() const override { return penalties_ ? penalties_->breach() : 0; }
  [[nodiscard]] double log_surrogate() const override { return information_->log_value(); }
  double log_value(double record, double& work) override {
    return tracker_.log_value(information_->log_value(), record, work);
  }

 private:
  void accept(const Swap& swap) {
    const Index removed = table_.slots()[swap.slot];
    information_->accept();
    table_.follow(swap, *information_);
    tracker_.follow(window_->points().col(swap.column), window_->points().col(removed));
    if (penalties_) penalties_->follow(swap.column, removed, table_.slots());
    const Index moves_in = random_->below(most_in_ + 1);
    tabu_.record(swap.column, removed, moves_in, 1 + random_->below(most_out_));
  }

  bool rebuild(double& work) {
    if (!information_->reset(window_->information(table_.slots()))) return false;
    table_.rebuild(*information_);
    work += build_cost_;
    age_ = 1;
    return true;
  }

  const Window* window_;
  Random* random_;
  Information* information_;
  std::optional<Penalties> penalties_;
  Table table_;
  TabuList<Table> tabu_;
  double build_cost_, move_cost_;
  Tracker tracker_;
  // The most moves for which a new run must stay in, and an old one out.
  Index most_in_, most_out_;
  // Moves since the table was filled.
  Index age_ = 0;
};

}  // namespace phidesign
