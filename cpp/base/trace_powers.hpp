#pragma once

#include "base/dense.hpp"

namespace phidesign {

// An inverse under rank-one updates. It keeps B = Y^-1 and tr B^p, for a small integer p, as u u^T is added
// to Y or taken from it. At p = 0 it keeps log det B. An update costs O(p d^2) and allocates nothing.
class TracePowers {
 public:
  // The recurrence cancels too badly beyond this.
  static constexpr int kLargestPower = 8;

  static bool handles(double p) { return p <= kLargestPower && p == static_cast<int>(p); }

  TracePowers(Index dimension, int power);

  // Starts again from B = root^T root, for a triangular root.
  void reset(const Matrix& root);

  // Adds sign * u u^T to Y, for sign = +-1, and returns the old u^T B u.
  double update(const VectorView& u, double sign);

  [[nodiscard]] double log_value() const;

  // Whether cancellation may have cost the trace more than a few digits.
  [[nodiscard]] bool drifted() const { return power_ > 0 && !(turnover_ < 1e5 * trace_); }

 private:
  void update_trace(double sigma);

  int power_;
  Matrix inverse_;
  double trace_ = 0;
  // The sum of all the values that the trace has had: its rounding error is about this times epsilon.
  double turnover_ = 0;
  // For the update at hand, B' = B - sigma w w^T, column j is B^j w.
  Matrix krylov_;
};

}  // namespace phidesign
