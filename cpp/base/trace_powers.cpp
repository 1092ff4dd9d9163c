#include "base/trace_powers.hpp"

#include <array>
#include <cmath>

namespace phidesign {

TracePowers::TracePowers(Index dimension, int power)
    : power_(power), inverse_(dimension, dimension), krylov_(dimension, power / 2 + 1) {}

void TracePowers::reset(const Matrix& root) {
  inverse_ = outer_sum(root.transpose());
  if (power_ == 0) {
    trace_ = 2 * root.diagonal().array().log().sum();
    return;
  }
  Matrix raised = inverse_;
  for (int j = 1; j < power_; ++j) raised = product(raised, inverse_);
  turnover_ = trace_ = raised.trace();
}

// Sherman-Morrison: w = B u and sigma = +-1 / (1 +- u^T w).
double TracePowers::update(const VectorView& u, double sign) {
  auto w = krylov_.col(0);
  w.noalias() = inverse_ * u;
  const double leverage = u.dot(w);
  const double sigma = sign / (1 + sign * leverage);
  update_trace(sigma);
  for (Index a = 0; a < inverse_.cols(); ++a) inverse_.col(a) -= (sigma * w(a)) * w;
  return leverage;
}

// With c_j = sigma w^T B^(j-1) w and D_j = j c_j - sum_{i<j} D_i c_{j-i}: tr B'^j = tr B^j - D_j.
void TracePowers::update_trace(double sigma) {
  if (power_ == 0) {
    trace_ += std::log(std::abs(sigma));
    return;
  }
  for (Index j = 1; j < krylov_.cols(); ++j) krylov_.col(j).noalias() = inverse_ * krylov_.col(j - 1);
  std::array<double, kLargestPower + 1> c{};
  std::array<double, kLargestPower + 1> drop{};
  for (int j = 1; j <= power_; ++j) {
    c[j] = sigma * krylov_.col((j - 1) / 2).dot(krylov_.col(j / 2));
    drop[j] = j * c[j];
    for (int i = 1; i < j; ++i) drop[j] -= drop[i] * c[j - i];
  }
  trace_ -= drop[power_];
  turnover_ += power_ * std::abs(trace_);
}

double TracePowers::log_value() const {
  const double mean = trace_ / static_cast<double>(inverse_.rows());
  return power_ == 0 ? mean : std::log(mean) / power_;
}

}  // namespace phidesign
