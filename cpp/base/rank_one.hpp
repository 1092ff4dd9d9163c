#pragma once

#include "base/dense.hpp"

namespace phidesign {

// A spectrum under rank-one updates. It keeps Q diag(lambda) Q^T equal to a positive definite matrix as u u^T
// is added to it or taken from it.
//
// With y = Q^T u, the new eigenvalues are the roots of the secular equation 1 +- sum y_a^2 / (lambda_a - mu),
// found in O(d^2), and one matrix product turns Q. Every tolerance is relative to the eigenvalue at hand, so
// eigenvalues many orders apart all stay accurate. An update allocates nothing.
class UpdatedSpectrum {
 public:
  explicit UpdatedSpectrum(Index dimension);

  void reset(const Eigenpairs& spectrum) { spectrum_ = spectrum; }

  // Adds sign * u u^T, for sign = +-1, and returns u^T (old matrix)^-1 u.
  double update(const VectorView& u, double sign);

  [[nodiscard]] const Vector& values() const { return spectrum_.values; }
  [[nodiscard]] const Matrix& vectors() const { return spectrum_.vectors; }

 private:
  Index deflate(double sign);
  double solve_root(Index root, Index count);
  void turn_vectors(Index count);
  void sort_values();

  Eigenpairs spectrum_;
  Vector y_;
  // The secular problem is always an addition: poles_ = sign * lambda, ascending, for the active_ pairs.
  Indices active_;
  Vector poles_, weights_, inverse_gaps_;
  // Column i holds poles - (root i), and then the root's eigenvector.
  Matrix gaps_;
  Matrix gathered_, turned_;
};

}  // namespace phidesign
