#pragma once

#include <optional>

#include "base/rank_one.hpp"
#include "base/trace_powers.hpp"
#include "problem/criterion.hpp"

namespace phidesign {

// The criterion under rank-one updates. It follows log Phi_p(Y) as whitened runs come and go: by trace powers
// for a small integer p, and by Y's spectrum for any other. The criterion must have no nuisance.
class UpdatedCriterion {
 public:
  explicit UpdatedCriterion(const Criterion& criterion);

  // Starts again from Z. If it is singular the value is infinite, and updates wait for the next reset.
  void reset(const Matrix& z);

  // Adds sign * v v^T to Z and returns the old v^T Z^-1 v. Allocates nothing.
  double update(const VectorView& v, double sign);

  [[nodiscard]] bool singular() const { return singular_; }
  [[nodiscard]] bool drifted() const { return powers_ && powers_->drifted(); }
  [[nodiscard]] double log_value();

 private:
  const Criterion* criterion_;
  bool singular_ = true;
  std::optional<TracePowers> powers_;
  std::optional<UpdatedSpectrum> spectrum_;
  Vector scratch_;
};

}  // namespace phidesign
