#include "search/update/surrogate.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "search/tuning.hpp"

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

}  // namespace

Surrogate distant_surrogate(const Criterion& criterion, const Matrix& z, double sharpness, double ridge) {
  if (criterion.nuisance == 0 && (criterion.p == 0 || sharpness <= -1)) return {Vector::Zero(z.rows()), {}};
  if (criterion.p <= 1) {
    const Vector weights = criterion.scales.array().pow(criterion.p);
    return {barrier(criterion, 1, criterion.p < 1 ? sharpness : 0, ridge),
            criterion.padded(weights).asDiagonal()};
  }
  const double largest_variance =
      std::exp(Criterion{kInfinity, criterion.scales, criterion.nuisance}.log_value(with_ridge(z, ridge)));
  // The barrier's 1 / lambda tail overrates directions whose eigenvalues stay far above the smallest, so they
  // are damped to the criterion's slope. `ratio` is eigenvalue over smallest, as X suggests it, understated
  // the more the design falls short of X.
  const double p = imitated_power(criterion, sharpness);
  const Eigen::ArrayXd ratio =
      (std::pow(largest_variance, -1.5) / criterion.scales.array().square()).max(1.0);
  const Eigen::ArrayXd damping = ratio.pow(-(p - 1) / 2) * (1 - sharpness / ratio) / (1 - sharpness);
  const Vector weights = criterion.scales.array() * damping.max(tuning::kLeastDamping).min(1.0);
  return {barrier(criterion, largest_variance, sharpness, ridge), criterion.padded(weights).asDiagonal()};
}

// With root C = P diag(mu)^(1/2) Q^T, the gradient is -root^T P diag(mu^p) P^T root, and the surrogate's is
// -S W S.
Surrogate local_surrogate(const Criterion& criterion, const Matrix& z, double sharpness, double ridge) {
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
}

Potential::Potential(Surrogate surrogate)
    : surrogate_(std::move(surrogate)),
      weight_(outer_sum(surrogate_.weighting.transpose())),
      diagonal_weight_(weight_.isDiagonal(0)),
      directions_(surrogate_.shift.size(), 4),
      weighted_(surrogate_.shift.size(), 2) {}

bool Potential::reset(const Matrix& z) {
  Matrix shifted = z;
  shifted.diagonal() -= surrogate_.shift;
  if (!whitener(shifted, root_)) return false;
  inverse_ = outer_sum(root_.transpose());
  if (determinant()) {
    log_value_ = 2 * root_.diagonal().array().log().mean();
  } else {
    weighted_root_ = product(surrogate_.weighting, inverse_);
    trace_ = weight_.cwiseProduct(inverse_).sum();
    log_value_ = std::log(trace_ / static_cast<double>(z.rows()));
  }
  return true;
}

double Potential::response(const Matrix& extra) const {
  const Matrix& root = determinant() ? root_ : weighted_root_;
  return product(root, extra).cwiseProduct(root).sum() / trace_;
}

double Potential::propose(const VectorView& added, const VectorView& removed) {
  directions_.col(0).noalias() = inverse_ * added;
  directions_.col(1).noalias() = inverse_ * removed;
  const double grown = 1 + added.dot(directions_.col(0));
  const double shrunk = 1 - removed.dot(directions_.col(1));
  const double cross = added.dot(directions_.col(1));
  const double ratio = grown * shrunk + cross * cross;  // of the determinants
  if (!(ratio > 1e-9 * grown)) return kInfinity;
  core_ << shrunk / ratio, cross / ratio, cross / ratio, -grown / ratio;
  if (determinant()) return change_ = 1 / ratio - 1;
  for (Index t = 0; t < 2; ++t) {
    if (diagonal_weight_) {
      weighted_.col(t) = weight_.diagonal().cwiseProduct(directions_.col(t));
    } else {
      weighted_.col(t).noalias() = weight_ * directions_.col(t);
    }
  }
  overlap_.noalias() = directions_.leftCols<2>().transpose().lazyProduct(weighted_);
  change_ = -core_.cwiseProduct(overlap_).sum() / trace_;
  return change_ > -1 ? change_ : kInfinity;
}

void Potential::accept() {
  const Index dimension = inverse_.rows();
  if (determinant()) {
    log_value_ += std::log1p(change_) / static_cast<double>(dimension);
  } else {
    log_value_ += std::log1p(change_);
    trace_ *= 1 + change_;
    for (Index t = 0; t < 2; ++t) directions_.col(2 + t).noalias() = inverse_ * weighted_.col(t);
  }
  for (Index a = 0; a < dimension; ++a) {
    const Eigen::Vector2d mix = core_ * directions_.row(a).head<2>().transpose();
    inverse_.col(a) -= mix(0) * directions_.col(0) + mix(1) * directions_.col(1);
  }
}

}  // namespace phidesign
