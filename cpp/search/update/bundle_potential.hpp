#pragma once

#include "search/shortlist.hpp"
#include "search/update/surrogate.hpp"

namespace phidesign {

// The geometric mean of a surrogate over the scenarios, followed exactly as bundles are swapped.
//
// A swap is a rank-one update for each row that comes, and then for each that goes. With S as in Surrogate,
// P = S W S, a = S v, sigma = 1 / (v^T a +- 1) and q = P v - sigma (v^T P v) a / 2,
//   S' = S - sigma a a^T,   P' = P - sigma (a q^T + q a^T),   tr(W S') = tr(W S) - sigma v^T P v.
class BundlePotential {
 public:
  using SurrogateAt = Surrogate (*)(const Criterion&, const Matrix&, double, double);

  // If Z is singular the surrogate is D's with a ridge, which a walk lowers most by gaining rank.
  BundlePotential(const Shortlist& shortlist, SurrogateAt surrogate, const Matrix& z, double sharpness,
                  double ridge);

  // These are as in Potential.
  bool reset(const Matrix& z);
  double propose(const VectorView& added, const VectorView& removed);
  void accept();
  [[nodiscard]] bool determinant() const { return parts_.front().determinant(); }
  [[nodiscard]] double log_value() const { return log_value_; }
  [[nodiscard]] double response(const Matrix& extra) const;

  // Whether it is the criterion itself, up to a constant.
  [[nodiscard]] bool exact() const { return exact_; }

  // S and P with a block for each scenario, and each tr(W S). P and the trace are in units of the trace at
  // the last reset.
  struct State {
    Matrix inverse, weighted;
    Vector traces;
  };
  [[nodiscard]] const State& state() const { return state_; }

  // The updates of the last proposal, 2 r for each scenario in turn: a, q and sigma.
  struct Updates {
    Matrix plain, weighted;
    Vector sigmas;
  };
  [[nodiscard]] const Updates& updates() const { return updates_; }

 private:
  // The determinant of Z is multiplied by what this returns.
  double update(Index scenario, Index place, const VectorView& row, double sign);

  const Shortlist* shortlist_;
  std::vector<Potential> parts_;
  bool exact_ = false;
  State state_, trial_;
  Updates updates_;
  double log_value_ = 0, log_change_ = 0;
};

}  // namespace phidesign
