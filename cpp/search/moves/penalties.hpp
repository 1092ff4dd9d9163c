#pragma once

#include "base/pack.hpp"
#include "search/moves/window.hpp"

namespace phidesign {

// How a walk treats the limits.
struct PenaltySchedule {
  double price_share = 0;  // of the relaxation's prices
  double stiffness = 1e4;  // the first penalty for one run too many, over what one run gains
  double rise = 1;         // multiplies a broken limit's penalty at each move
  double fall = 1;         // divides every penalty at each move that ends feasible
};

// What a swap pays for its use of the limits. A swap that multiplies the potential by f is ranked by
//   f * exp(price of the column - price of the slot) + penalties for the limits that it leaves broken.
// The prices make one dear run and several cheap ones a fair trade. The penalties rise and fall, so that the
// walk keeps crossing the limits: tight budgets and crossed quotas leave few single swaps that are feasible.
class Penalties {
 public:
  // Scaling the Z of the design in these slots by 1 + t lowers log Phi_p by t, and the log of the potential
  // by `elasticity` times t. Of that, `from_runs` is not the base's.
  Penalties(const Problem& problem, const Window& window, const Indices& slots, double elasticity,
            double from_runs, const PenaltySchedule& schedule);

  // `slots` are those after the swap.
  void follow(Index added, Index removed, const Indices& slots);

  [[nodiscard]] Index count() const { return length(weights_); }
  [[nodiscard]] bool feasible() const { return usage_.feasible(); }
  [[nodiscard]] bool allows(Index added, Index removed) const;

  // How far the limits are broken, in runs.
  [[nodiscard]] double breach() const;

  // Whether the limits cannot tell two columns apart.
  [[nodiscard]] bool alike(Index first, Index second) const;

  // What the swaps of one slot with one block of columns pay: the terms of the formula above.
  struct Charge {
    Pack factor, penalty;
  };

  [[nodiscard]] Charge charge(Index slot, Index block) const {
    const float* leaving = &slot_terms_[slot * stride_];
    const Pack* entering = &column_terms_[block * stride_];
    Charge due{leaving[0] * entering[0], Pack{}};
    Index t = 1;
    for (Index b = 0; b < budgets_; ++b, ++t) {
      const Pack excess = leaving[t] + entering[t];
      due.penalty += weights_[b] * (excess > 0 ? excess : Pack{});
    }
    for (Index q = budgets_; t < stride_; ++q, t += 2) {
      due.penalty += weights_[q] * (leaving[t] != entering[t] ? leaving[t + 1] + entering[t + 1] : Pack{});
    }
    return due;
  }

 private:
  [[nodiscard]] float term(Index column, Index t) const {
    return column_terms_[column / kLanes * stride_ + t][column % kLanes];
  }
  void set_slot_terms(const Indices& slots);
  void set_entry_terms(Index candidate);

  const Limits* limits_;
  const Indices* candidates_;
  PenaltySchedule schedule_;
  LimitUsage usage_;
  Index size_, budgets_, stride_;
  float run_gain_ = 0;
  std::vector<float> weights_;
  // The price's factor; for each budget, the column's cost or the excess without the slot; and for each
  // quota, the group and the misses that entering or leaving it adds.
  Packs column_terms_;
  std::vector<float> slot_terms_;
};

}  // namespace phidesign
