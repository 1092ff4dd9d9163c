#pragma once

#include "search/kernels/swap_table.hpp"

namespace phidesign {

// The change in a surrogate for swaps of the bundle in a slot for the bundle in a column. It is used as a
// SwapTable is.
//
// For each candidate V_j and part it holds the r x r forms B_j = V_j^T S V_j and E_j = V_j^T P V_j, in
// single precision, and follows the information's updates. The forms with a slot's run are made as they are
// needed, by the formulas in `bundle_swap.hpp`: a table would have r^2 entries for each swap and part.
class BundleTable {
 public:
  // It packs the points itself, unless they come `packed`.
  BundleTable(const Problem& problem, const MatrixView& points, Indices slots,
              const PackedPoints* packed = nullptr);

  void rebuild(const Information& information);

  // For one swap it looks at only some of the slots, unless a limit is broken.
  const std::vector<Swap>& scan(Index count, const Penalties* penalties = nullptr);

  void follow(const Swap& swap, const Information& information);

  void set_column_open(Index column, bool open) {
    closed_[column / kLanes][column % kLanes] = open ? 0 : kClosed;
  }
  void set_slot_open(Index slot, bool open) { slot_open_[slot] = static_cast<char>(open); }

  [[nodiscard]] const Indices& slots() const { return slots_; }

  // For each candidate of the short list, the change from its best swap with one of some of the runs.
  static std::vector<float> best_changes(const Problem& problem, const Indices& runs,
                                         const Information& information);

  // The nominal seconds of a rebuild, and of a move.
  static constexpr auto build_cost = cost::bundle_build, move_cost = cost::bundle_move;

 private:
  [[nodiscard]] const PackedPoints& packed() const { return shared_ != nullptr ? *shared_ : window_; }
  // B, and then E if there is one, by their lower triangles.
  [[nodiscard]] Index forms_at(Index block, Index part) const {
    return (block * length(problem_->parts) + part) * stride_;
  }

  void choose_slots(bool all);
  [[nodiscard]] float loss_without(Index column) const;
  void work_out_changes();
  template <int kDepth, bool kTrace>
  void add_changes(Index part);
  void describe_runs(Index part);
  [[nodiscard]] bool is_idle(Index slot, Index column, const Penalties* penalties) const;

  const Problem* problem_;
  MatrixView points_;
  const PackedPoints* shared_;
  PackedPoints window_;
  const Information* information_ = nullptr;
  Indices slots_, scanned_;
  std::vector<char> slot_open_;
  Index stride_ = 0, turn_ = 0;
  // `closed_` is 0 for an open column, and otherwise NaN. `changes_` has the log of the factor by which each
  // swap changes the surrogate, for each block and scanned slot in turn.
  Packs forms_, closed_, changes_, scratch_;
  // For the scanned slots' runs in one part: V, then S V and P V, then I - V^T S V and V^T P V.
  Matrix runs_, pulled_;
  Eigen::MatrixXf plain_, weighted_, spare_, energy_;
  std::vector<Swap> best_;
};

}  // namespace phidesign
