#include "search/update/surrogate.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "search/tuning/settings.hpp"

namespace phidesign {
namespace {

// The p that a surrogate of this sharpness imitates, which is the criterion's own unless that is larger.
double imitated_power(const Criterion& criterion, double sharpness) {
  if (criterion.p < tuning::kLargestOwnSlope) return criterion.p;
  return std::min(criterion.p, std::max(tuning::kLargestOwnSlope, (1 + sharpness) / (1 - sharpness)));
}

// Below p = 1 the barrier lies under zero, in proportion to X.
Vector barrier(const Criterion& criterion, double largest_variance, double sharpness, double ridge) {
  Vector shift = Vector::Constant(criterion.scales.size(), sharpness);
  if (sharpness > 0) shift = criterion.scales.cwiseAbs2() * (sharpness / largest_variance);
  return criterion.padded(shift).array() - ridge;
}

Matrix with_ridge(Matrix z, double ridge) {
  z.diagonal().array() += ridge;
  return z;
}

// It has the gradient of the aims at Z.
Surrogate tangent(const Criterion& criterion, const Matrix& z, double smoothing, double ridge) {
  Matrix root = Matrix::Identity(z.rows(), z.cols()), pull;
  whitener(with_ridge(z, ridge), root);
  log_aims(criterion.aims, root, smoothing, &pull);
  const Eigenpairs pulls = symmetric_spectrum(pull);
  const Matrix half = pulls.values.cwiseMax(0).cwiseSqrt().asDiagonal() * pulls.vectors.transpose();
  return {Vector::Constant(z.rows(), -ridge), product(product(half, root), with_ridge(z, ridge))};
}

}  // namespace

SurrogateAt distant_surrogate(double sharpness, double ridge) {
  return [=](const Criterion& criterion, const Matrix& z) -> Surrogate {
    const bool aimed = !criterion.aims.empty();
    if (criterion.nuisance == 0 && ((criterion.p == 0 && !aimed) || sharpness <= -1))
      return {Vector::Zero(z.rows()), {}};
    // A walk would overshoot a tangent that knew only what is worst at its start.
    if (aimed) {
      return tangent(criterion, (z + Matrix::Identity(z.rows(), z.cols())) / 2,
                     std::sqrt(std::max(1.0, (1 + sharpness) / (1 - sharpness))), ridge);
    }
    if (criterion.p <= 1) {
      const Vector weights = criterion.scales.array().pow(criterion.p);
      return {barrier(criterion, 1, criterion.p < 1 ? sharpness : 0, ridge),
              criterion.padded(weights).asDiagonal()};
    }
    const double largest_variance = std::exp(
        Criterion{kInfinity, criterion.scales, criterion.nuisance, {}}.log_value(with_ridge(z, ridge)));
    // The barrier's 1 / lambda tail overrates directions whose eigenvalues stay far above the smallest, so
    // they are damped to the criterion's slope. `ratio` is eigenvalue over smallest, as X suggests it,
    // understated the more the design falls short of X.
    const double p = imitated_power(criterion, sharpness);
    const Eigen::ArrayXd ratio =
        (std::pow(largest_variance, -1.5) / criterion.scales.array().square()).max(1.0);
    const Eigen::ArrayXd damping = ratio.pow(-(p - 1) / 2) * (1 - sharpness / ratio) / (1 - sharpness);
    const Vector weights = criterion.scales.array() * damping.max(tuning::kLeastDamping).min(1.0);
    return {barrier(criterion, largest_variance, sharpness, ridge), criterion.padded(weights).asDiagonal()};
  };
}

// With root C = P diag(mu)^(1/2) Q^T, the gradient is -root^T P diag(mu^p) P^T root, and the surrogate's is
// -S W S.
SurrogateAt local_surrogate(double sharpness, double ridge) {
  return [=](const Criterion& criterion, const Matrix& z) -> Surrogate {
    if (is_own_surrogate(criterion)) return distant_surrogate(0, 0)(criterion, z);
    if (!criterion.aims.empty())
      return tangent(criterion, z, std::max(tuning::kLargestOwnSlope, (1 + sharpness) / (1 - sharpness)),
                     ridge);
    Matrix root = Matrix::Identity(z.rows(), z.cols());
    whitener(with_ridge(z, ridge), root);
    const Eigenpairs variances =
        symmetric_spectrum(outer_sum(root * criterion.padded(criterion.scales).asDiagonal()));
    const double largest = variances.values.maxCoeff();
    Vector shares =
        (variances.values.array() / largest).max(1e-30).pow(imitated_power(criterion, sharpness) / 2);
    shares.head(criterion.nuisance).setZero();
    Vector shift = barrier(criterion, largest, sharpness, ridge);
    Matrix shifted = z;
    shifted.diagonal() -= shift;
    return {std::move(shift),
            product(product(shares.asDiagonal() * variances.vectors.transpose(), root), shifted)};
  };
}

SurrogateAt smoothed_criterion(double smoothing) {
  return [=](const Criterion& /*criterion*/, const Matrix& z) -> Surrogate {
    return {Vector::Zero(z.rows()), {}, smoothing};
  };
}

Surrogate mending_surrogate(const Criterion& /*criterion*/, const Matrix& z) {
  return {Vector::Constant(z.rows(), -tuning::kMendingRidge), {}};
}

}  // namespace phidesign
