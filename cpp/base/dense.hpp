#pragma once

// Eigen's heavy algorithms, behind plain functions so that each is compiled once.

#include "base/types.hpp"

namespace phidesign {

// The core's one test of whether it can invert a matrix: a pivot below this share of its diagonal entry, or
// of 1, is rounding. It only steers: Python decides from a design's rows whether it estimates the model.
constexpr double kLeastPivot = 1e-11;

// out = left * right. Never allocates.
void multiply(const MatrixView& left, const MatrixView& right, Eigen::Ref<Matrix> out);

Matrix product(const MatrixView& left, const MatrixView& right);

// columns * columns^T.
Matrix outer_sum(const MatrixView& columns);

// The lower triangular W with W * matrix * W^T = I, so that matrix^-1 = W^T W.
// False unless the matrix, in whitened units, is positive definite by more than rounding could explain.
bool whitener(const Matrix& matrix, Matrix& result);

// Whether the matrix has a Cholesky factor. It is overwritten.
bool factorises(Matrix& matrix);

// A symmetric matrix's eigenpairs: matrix = vectors * diag(values) * vectors^T, with the values ascending.
struct Eigenpairs {
  Vector values;
  Matrix vectors;

  [[nodiscard]] Eigenpairs inverse() const {
    return {values.reverse().cwiseInverse(), vectors.rowwise().reverse()};
  }
};

Eigenpairs symmetric_spectrum(const Matrix& matrix, bool with_vectors = true);

// The spectrum of factor^T * factor. Small eigenvalues keep their relative accuracy however unequal the
// lengths of the factor's columns are.
Eigenpairs graded_spectrum(Matrix factor, bool with_vectors = true);

}  // namespace phidesign
