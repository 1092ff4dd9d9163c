#pragma once

#include "search/tuning/cost.hpp"
#include "search/update/information.hpp"

namespace phidesign {

class Penalties;

// The swap of the run in a slot for the candidate in a column. The lowest `rank` is the best.
struct Swap {
  float change;  // the relative one, in det S or in tr(W S)
  Index slot, column;
  float rank = 0;
};

// Puts a swap in its place among the `wanted` best, if it is one of them.
void keep_among(std::vector<Swap>& best, Index wanted, const Swap& swap);

// The change in a surrogate for each swap of the run in a slot for the candidate in a column.
//
// For the run v_i and the candidate v_j it holds, in single precision,
//   b_j = v_j^T S v_j,   G_ij = v_i^T S v_j,
// and for a trace
//   e_j = v_j^T S W S v_j,   F_ij = v_i^T S W S v_j.
// The determinant of Z - shift is multiplied by r = (1 - b_i)(1 + b_j) + G_ij^2, and the trace changes by
// ((1 + b_j) e_i - (1 - b_i) e_j - 2 G_ij F_ij) / r. A swap changes G by rank 2 and F by rank 4, and that
// update is made in the same pass as the next scan. The table proposes; `Information` decides, in double.
class SwapTable {
 public:
  // Column j is column j of `points`, and slot i holds the run in column slots[i].
  SwapTable(const Problem& problem, const Matrix& points, Indices slots);

  // Fills the table afresh, from an information that has just been reset.
  void rebuild(const Information& information);

  // The `count` best swaps between open slots and columns, best first, after paying any `penalties`.
  const std::vector<Swap>& scan(Index count, const Penalties* penalties = nullptr);

  // Follows the swap that `information` has just accepted.
  void follow(const Swap& swap, const Information& information);

  void set_column_open(Index column, bool open);
  void set_slot_open(Index slot, bool open) { slot_open_[slot] = static_cast<char>(open); }

  [[nodiscard]] const Indices& slots() const { return slots_; }

  // For each candidate of the short list, the change from its best swap with one of the runs.
  static std::vector<float> best_changes(const Problem& problem, const Indices& runs,
                                         const Information& information);

  // The nominal seconds of a rebuild, and of a move.
  static constexpr auto build_cost = cost::build, move_cost = cost::move;

 private:
  // A slot's terms in the pending update, then 1 - b_i and e_i.
  struct SlotTerms {
    float y0, y1, z0, z1, shrunk, energy;
  };

  // A block of columns: the same terms, then b_j, e_j, and a bit for each that is open.
  struct ColumnTerms {
    Pack y0{}, y1{}, z0{}, z1{}, leverage{}, energy{};
    unsigned open = ~0U;
  };

  template <bool Trace, bool Penalised>
  void scan_all();
  template <bool Trace, bool Penalised>
  void offer(Index slot, Index block, unsigned lanes);

  const Matrix* points_;
  PackedPoints packed_;
  Indices slots_;
  std::vector<char> slot_open_;
  bool trace_ = false;
  // e and F are held relative to the trace at the last rebuild, which keeps them within a float's range.
  float relative_ = 1;
  std::vector<SlotTerms> slot_terms_;
  std::vector<ColumnTerms> column_terms_;
  // For each block and slot in turn, G and then F if there is one.
  Packs entries_;
  Index stride_ = 0;
  std::vector<float> coefficients_;
  std::vector<Swap> best_;
  const Penalties* penalties_ = nullptr;
  Index wanted_ = 1;
  float threshold_ = 0;
};

}  // namespace phidesign
