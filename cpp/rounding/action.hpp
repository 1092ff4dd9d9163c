#pragma once

#include "base/rank_one.hpp"

namespace phidesign {

// The paper's action matrix A = (alpha Z - c I)^-2, with c such that A is positive definite of trace 1.
// Its root is stored as its spectrum: A^(1/2) = E diag(h) E^T, where E are Z's eigenvectors.
class ActionMatrix {
 public:
  // The two figures of a candidate that decide its chance of being drawn.
  struct Measures {
    double action;    // alpha v^T A^(1/2) v
    double leverage;  // v^T Z^+ v
  };

  ActionMatrix(Index dimension, double alpha);

  void reset(const Matrix& z);

  // Adds sign * v v^T to Z. A is out of date until `normalise`.
  void update(const VectorView& v, double sign) { shifted_.update(v, sign); }

  // Finds c by binary search, and h from it.
  void normalise();

  Measures measure(const VectorView& v);

  [[nodiscard]] double c() const { return c_; }
  [[nodiscard]] double smallest_eigenvalue() const;
  [[nodiscard]] bool singular() const { return smallest_eigenvalue() == 0; }
  [[nodiscard]] const Matrix& eigenvectors() const { return shifted_.vectors(); }

  // alpha h, and its sum.
  [[nodiscard]] const Vector& masses() const { return masses_; }
  [[nodiscard]] double total_mass() const { return total_mass_; }

 private:
  // Eigenvalues of Z up to this count as zero.
  static constexpr double kNoise = 1e-10;

  double alpha_;
  // Z is often singular, so the spectrum followed is that of Z + I.
  UpdatedSpectrum shifted_;
  double c_ = 0;
  double total_mass_ = 0;
  Vector masses_, scratch_;
};

}  // namespace phidesign
