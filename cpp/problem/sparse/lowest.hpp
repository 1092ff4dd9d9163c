#pragma once

#include "problem/sparse/factor.hpp"

namespace phidesign::sparse {

// Ritz pairs for the lowest eigenvalues of Y. The `values` ascend, and each is above the true one. The
// `vectors` are orthonormal rows, with rows of 0 to make up whole blocks.
struct Lowest {
  // From the `start`, if it has any rows, and at random for the rest. It has no values until it is refined.
  Lowest(const Pattern& pattern, Index count, const MatrixView& start);

  // One step of inverse iteration.
  void refine(const Factor<double>& factor);

  // Follows Y + sign u u' within the span of the vectors and x = Y^-1 u, given z = V u and R = u . x.
  void follow(const Vector& z, const Vector& x, double leverage, double sign);

  // V u for one row.
  [[nodiscard]] Vector along(const Rows& rows, Index row) const;

  // The sum over the vectors v of weight (v . u)^2, for as many rows as there are `scores`.
  void score(const Rows& rows, const Vector& weights, Vector& scores) const;

  Vector values;
  Matrix vectors;

 private:
  void orthonormalise();
};

// The least eigenvalue of Y to nine digits or so, by Lanczos's method on its inverse.
double least_eigenvalue(const Pattern& pattern, const Factor<double>& factor, const StopToken& stop);

}  // namespace phidesign::sparse
