#include "problem/aims.hpp"

#include <algorithm>
#include <cmath>

namespace phidesign {
namespace {

// A variance with less than this share of the largest one's weight adds nothing to a gradient.
constexpr double kLeastShare = 1e-9;
// Aliasing below the first number counts as none. Phi_0 decides ties, with the second as its weight.
constexpr double kNoAliasing = 1e-9, kTieWeight = 1e-4;
constexpr double kBeyondAnyAliasing = 100;
// In the smooth trade, the price of log Phi_0 beyond what is allowed.
constexpr double kExcessPrice = 5;

// The ratios e_j / e_(j-1) for j up to `order`, of all the values but one. Unlike e_j, they cannot overflow.
Vector symmetric_ratios(const Vector& values, Index order, Index without) {
  Vector ratios = Vector::Zero(order);
  for (Index place = 0; place < values.size(); ++place) {
    if (place == without) continue;
    const double value = values(place);
    for (Index j = std::min(order - 1, place); j > 0; --j)
      ratios(j) = ratios(j - 1) * (ratios(j) + value) / (ratios(j - 1) + value);
    ratios(0) += value;
  }
  return ratios;
}

double log_symmetric_mean(const Vector& values, Index order) {
  const auto steps = Eigen::ArrayXd::LinSpaced(order, 1, static_cast<double>(order));
  const auto of_ones = (static_cast<double>(values.size() + 1) - steps) / steps;
  return (symmetric_ratios(values, order, kNone).array() / of_ones).log().mean();
}

// How fast the log of each mean rises with the log of each value.
Vector symmetric_shares(const Vector& values, Index order) {
  Vector shares(values.size());
  for (Index place = 0; place < values.size(); ++place)
    shares(place) = values(place) / (values(place) + symmetric_ratios(values, order, place)(order - 1));
  return shares / shares.sum();
}

Vector power_shares(const Vector& values, double p) {
  const Vector powers = ((values / values.maxCoeff()).array().log() * p).exp();
  return powers / powers.sum();
}

// Each of these reads functions with the covariance turn^T turn, and adds to the pull.

double log_largest(const Matrix& turn, double p, double weight, Matrix* pull) {
  const Vector variances = turn.colwise().squaredNorm().cwiseMax(1e-300);
  const double largest = variances.maxCoeff();
  if (p == kInfinity) return std::log(largest);
  const Vector shares = power_shares(variances, p);
  const double most = shares.maxCoeff();
  if (pull != nullptr) {
    Matrix active(turn.rows(), turn.cols());
    Index count = 0;
    for (Index place = 0; place < turn.cols(); ++place) {
      if (shares(place) > kLeastShare * most)
        active.col(count++) = std::sqrt(shares(place) / variances(place)) * turn.col(place);
    }
    *pull += weight * outer_sum(active.leftCols(count));
  }
  return std::log(largest) - std::log(most * static_cast<double>(turn.cols())) / p;
}

double log_determinant(const Matrix& turn, double weight, Matrix* pull) {
  const auto count = static_cast<double>(turn.cols());
  const double unit = turn.squaredNorm() / count;
  Matrix inverse;
  if (!whitener(outer_sum(turn.transpose()) / unit, inverse)) return kInfinity;
  if (pull != nullptr) *pull += weight / (count * unit) * outer_sum(product(turn, inverse.transpose()));
  return std::log(unit) - 2 * inverse.diagonal().array().log().mean();
}

double log_trace(const Matrix& turn, double weight, Matrix* pull) {
  const double trace = turn.squaredNorm();
  if (pull != nullptr) *pull += weight / trace * outer_sum(turn);
  return std::log(trace / static_cast<double>(turn.cols()));
}

double log_spectral(const Aim& aim, const Matrix& turn, double p, Matrix* pull) {
  const bool symmetric = aim.kind == Aim::Kind::kSymmetric;
  const auto order = static_cast<Index>(symmetric ? aim.order : 0);
  const Eigenpairs spectrum = p > 1 ? symmetric_spectrum(outer_sum(turn.transpose()), pull != nullptr)
                                    : graded_spectrum(turn, pull != nullptr);
  const Vector values = spectrum.values.cwiseMax(1e-300);
  if (pull != nullptr) {
    const Vector shares = symmetric ? symmetric_shares(values, order) : power_shares(values, p);
    const Vector lengths = shares.cwiseQuotient(values).cwiseSqrt();
    *pull += aim.weight * outer_sum(product(turn, spectrum.vectors * lengths.asDiagonal()));
  }
  return symmetric ? log_symmetric_mean(values, order) : log_power_mean(values, p);
}

}  // namespace

double log_power_mean(const Vector& values, double p) {
  const double largest = values.maxCoeff();
  if (p == kInfinity) return std::log(largest);
  double sum = 0;
  for (const double value : values) {
    const double log_ratio = std::log(std::max(value, 0.0) / largest);
    sum += p == 0 ? log_ratio : std::expm1(p * log_ratio);
  }
  const double mean = sum / static_cast<double>(values.size());
  return std::log(largest) + (p == 0 ? mean : std::log1p(mean) / p);
}

double log_aims(const std::vector<Aim>& aims, const Matrix& root, double smoothing, Matrix* pull) {
  if (pull != nullptr) pull->setZero(root.rows(), root.rows());
  double sum = 0;
  for (const Aim& aim : aims) {
    const Matrix turn = product(root.leftCols(aim.functions.rows()), aim.functions);
    const double p = std::min(aim.power(), smoothing);
    const bool power = aim.kind == Aim::Kind::kPower;
    sum += aim.weight * (aim.kind == Aim::Kind::kLargest ? log_largest(turn, p, aim.weight, pull)
                         : power && p == 0               ? log_determinant(turn, aim.weight, pull)
                         : power && p == 1               ? log_trace(turn, aim.weight, pull)
                                                         : log_spectral(aim, turn, p, pull));
  }
  return sum;
}

double traded(const Aim& aim, double log_phi, double size, double smoothing) {
  const double excess = std::max(log_phi - aim.order, 0.0);
  if (smoothing < kInfinity) return size + log_phi / smoothing + kExcessPrice * excess;
  return excess > 0 ? kBeyondAnyAliasing + excess : std::log(size + kNoAliasing) + kTieWeight * log_phi;
}

double log_model_value(const Vector& scales, const Matrix& root) {
  return 2 * scales.array().log().mean() + (root.cols() == scales.size()
                                                ? 2 * root.diagonal().array().log().mean()
                                                : log_determinant(root.leftCols(scales.size()), 1, nullptr));
}

// With the model's block Z11 and its products Z12 with the omitted terms, the alias matrix is Z11^-1 Z12.
double log_aliasing(const Aim& aim, const Vector& scales, const Matrix& z, double smoothing) {
  const Index terms = aim.functions.rows();
  Matrix root;
  if (!whitener(z.topLeftCorner(terms, terms), root)) return kInfinity;
  const Matrix estimator = product(product(root, aim.functions).transpose(), root);
  const double size = product(estimator, z.topRightCorner(terms, z.cols() - terms)).squaredNorm();
  return traded(aim, log_model_value(scales, root), size, smoothing);
}

}  // namespace phidesign
