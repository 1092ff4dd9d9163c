#include "problem/criterion.hpp"

#include <algorithm>
#include <cmath>

namespace phidesign {
namespace {

// Eliminates the last coordinates, largest pivot first. Those that no run touches are passed over.
Matrix schur_complement(Matrix z, Index eliminated) {
  const double noise = kLeastPivot * std::max(1.0, z.diagonal().maxCoeff());
  const Index kept = z.rows() - eliminated;
  Vector column;
  for (Index last = z.rows() - 1; last >= kept; --last) {
    Index pivot = 0;
    if (!(z.diagonal().segment(kept, last + 1 - kept).maxCoeff(&pivot) > noise)) break;
    z.row(kept + pivot).swap(z.row(last));
    z.col(kept + pivot).swap(z.col(last));
    column = z.col(last).head(last) / std::sqrt(z(last, last));
    for (Index a = 0; a < last; ++a) z.col(a).head(last) -= column(a) * column;
  }
  return z.topLeftCorner(kept, kept);
}

}  // namespace

Vector Criterion::padded(const Vector& values) const {
  Vector all = Vector::Zero(dimension());
  all.head(values.size()) = values;
  return all;
}

double Criterion::log_mean(const Vector& variances) const {
  const double largest = variances.maxCoeff();
  if (p == kInfinity) return std::log(largest);
  // Powers of variance / largest cannot overflow, and expm1 with log1p keeps a tiny p accurate.
  double sum = 0;
  for (const double variance : variances) {
    const double log_ratio = std::log(std::max(variance, 0.0) / largest);
    sum += p == 0 ? log_ratio : std::expm1(p * log_ratio);
  }
  const double mean = sum / static_cast<double>(variances.size());
  return std::log(largest) + (p == 0 ? mean : std::log1p(mean) / p);
}

double Criterion::log_value(const Matrix& z) const {
  Matrix root;
  if (!(nuisance > 0 ? whitener(schur_complement(z, nuisance), root) : whitener(z, root))) return kInfinity;
  root *= scales.asDiagonal();  // Y^-1 = root^T root
  if (p == 0) return 2 * root.diagonal().array().log().mean();
  if (p == 1) return std::log(root.squaredNorm() / static_cast<double>(scales.size()));
  // Above p = 1, eigenvalues that are lost beside the largest do not count either.
  return log_mean((p > 1 ? symmetric_spectrum(outer_sum(root), false) : graded_spectrum(root, false)).values);
}

}  // namespace phidesign
