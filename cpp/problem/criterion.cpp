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

double Criterion::power() const {
  double largest = aims.empty() ? p : 0;
  for (const Aim& aim : aims) largest = std::max(largest, aim.power());
  return largest;
}

double Criterion::log_value(const Matrix& z, double smoothing) const {
  if (is_aliasing()) return log_aliasing(aims.front(), scales, z, smoothing);
  Matrix root;
  if (!(nuisance > 0 ? whitener(schur_complement(z, nuisance), root) : whitener(z, root))) return kInfinity;
  if (!aims.empty()) return log_aims(aims, root, smoothing);
  root *= scales.asDiagonal();  // Y^-1 = root^T root
  if (p == 0) return 2 * root.diagonal().array().log().mean();
  if (p == 1) return std::log(root.squaredNorm() / static_cast<double>(scales.size()));
  // Above p = 1, eigenvalues that are lost beside the largest do not count either.
  return log_mean((p > 1 ? symmetric_spectrum(outer_sum(root), false) : graded_spectrum(root, false)).values);
}

}  // namespace phidesign
