#pragma once

#include "search/kernels/swap_table.hpp"
#include "search/update/bundle_potential.hpp"

namespace phidesign {

// The change in a potential for swaps of the bundle in a slot for the bundle in a column. It is used as a
// SwapTable is.
//
// For each candidate V_j and scenario it holds the r x r forms B_j = V_j^T S V_j and E_j = V_j^T P V_j, in
// single precision, and follows the potential's updates. The forms with a slot's run are made as they are
// needed, by the formulas in `bundle_swap.hpp`: a table of them would have r^2 entries for each swap and
// scenario.
class BundleTable {
 public:
  BundleTable(const Shortlist& shortlist, const Matrix& points, Indices slots);

  void rebuild(const BundlePotential& potential);

  // For one swap it looks at only some of the slots, unless a constraint is broken.
  const std::vector<Swap>& scan(Index count, const Penalties* penalties = nullptr);

  void follow(const Swap& swap, const BundlePotential& potential);

  void set_column_open(Index column, bool open) {
    closed_[column / kLanes][column % kLanes] = open ? 0 : kClosed;
  }
  void set_slot_open(Index slot, bool open) { slot_open_[slot] = static_cast<char>(open); }

  [[nodiscard]] const Indices& slots() const { return slots_; }

  // For each candidate of the short list, the change from its best swap with one of some of the runs.
  static std::vector<float> best_changes(const Shortlist& shortlist, const Indices& runs,
                                         const BundlePotential& potential);

 private:
  BundleTable(const Shortlist& shortlist, const MatrixView& points, const PackedPoints* packed,
              Indices slots);

  [[nodiscard]] const PackedPoints& packed() const { return shared_ != nullptr ? *shared_ : own_; }
  // B, and then E if there is one, by their lower triangles.
  [[nodiscard]] Index forms_at(Index block, Index scenario) const {
    return (block * length(shortlist_->scenarios) + scenario) * stride_;
  }

  void choose_slots(bool all);
  [[nodiscard]] float loss_without(Index column) const;
  void work_out_changes();
  template <int kDepth, bool kTrace>
  void add_changes(Index scenario);
  void describe_runs(Index scenario);
  [[nodiscard]] bool is_idle(Index slot, Index column, const Penalties* penalties) const;

  const Shortlist* shortlist_;
  MatrixView points_;
  const PackedPoints* shared_;
  PackedPoints own_;
  const BundlePotential* potential_ = nullptr;
  Indices slots_, scanned_;
  std::vector<char> slot_open_;
  Index stride_ = 0, turn_ = 0;
  // `closed_` is 0 for an open column, and otherwise NaN. `changes_` has the log of the factor by which each
  // swap changes the potential, for each block and scanned slot in turn.
  Packs forms_, closed_, changes_, scratch_;
  // For the scanned slots' runs in one scenario: V, then S V and P V, then I - V^T S V and V^T P V.
  Matrix runs_, pulled_;
  Eigen::MatrixXf plain_, weighted_, spare_, energy_;
  std::vector<Swap> best_;
};

}  // namespace phidesign
