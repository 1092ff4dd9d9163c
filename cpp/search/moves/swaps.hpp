#pragma once

#include <optional>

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
        double& work);

  // The tabu list points into the table.
  Swaps(const Swaps&) = delete;
  Swaps& operator=(const Swaps&) = delete;

  Step step(double& work) override;

  [[nodiscard]] const Indices& state() const override { return table_.slots(); }
  [[nodiscard]] Index size() const override { return length(table_.slots()); }
  [[nodiscard]] bool feasible() const override { return !penalties_ || penalties_->feasible(); }
  [[nodiscard]] double breach() const override { return penalties_ ? penalties_->breach() : 0; }
  [[nodiscard]] double log_surrogate() const override { return information_->log_value(); }
  double log_value(double record, double& work) override {
    return tracker_.log_value(information_->log_value(), record, work);
  }

 private:
  void accept(const Swap& swap);
  bool rebuild(double& work);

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
