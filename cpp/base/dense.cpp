#include "base/dense.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace phidesign {
namespace {

// Eigen packs operands of up to 128 x 128 doubles on the stack, and larger ones on the heap.
constexpr Index kTile = 120;

// One sweep of one-sided Jacobi: rotates pairs of columns until they are orthogonal. True if any moved.
bool jacobi_sweep(Matrix& factor, Matrix& rotations) {
  const double tolerance = kEpsilon * static_cast<double>(factor.rows());
  bool moved = false;
  for (Index a = 0; a < factor.cols(); ++a) {
    for (Index b = a + 1; b < factor.cols(); ++b) {
      const double first = factor.col(a).squaredNorm();
      const double second = factor.col(b).squaredNorm();
      const double overlap = factor.col(a).dot(factor.col(b));
      if (std::abs(overlap) <= tolerance * std::sqrt(first) * std::sqrt(second)) continue;
      Eigen::JacobiRotation<double> rotation;
      rotation.makeJacobi(first, overlap, second);
      factor.applyOnTheRight(a, b, rotation);
      if (rotations.size() > 0) rotations.applyOnTheRight(a, b, rotation);
      moved = true;
    }
  }
  return moved;
}

}  // namespace

void multiply(const MatrixView& left, const MatrixView& right, Eigen::Ref<Matrix> out) {
  out.setZero();
  for (Index j = 0; j < right.cols(); j += kTile) {
    const Index width = std::min(kTile, right.cols() - j);
    for (Index t = 0; t < left.cols(); t += kTile) {
      const Index depth = std::min(kTile, left.cols() - t);
      for (Index i = 0; i < left.rows(); i += kTile) {
        const Index height = std::min(kTile, left.rows() - i);
        out.block(i, j, height, width).noalias() +=
            left.block(i, t, height, depth) * right.block(t, j, depth, width);
      }
    }
  }
}

Matrix product(const MatrixView& left, const MatrixView& right) {
  Matrix result(left.rows(), right.cols());
  multiply(left, right, result);
  return result;
}

Matrix outer_sum(const MatrixView& columns) { return columns * columns.transpose(); }

bool factorises(Matrix& matrix) { return Eigen::LLT<Eigen::Ref<Matrix>>(matrix).info() == Eigen::Success; }

bool whitener(const Matrix& matrix, Matrix& result) {
  Matrix factor = matrix;
  if (!factorises(factor)) return false;
  result.setIdentity(matrix.rows(), matrix.cols());
  factor.triangularView<Eigen::Lower>().solveInPlace(result);
  // matrix_aa * inverse_aa is coordinate a's variance inflation. Entries are known to epsilon at best.
  const Eigen::ArrayXd inflations =
      result.colwise().squaredNorm().transpose().array() * matrix.diagonal().array().max(1.0);
  return (inflations < 1 / kLeastPivot).all();
}

Eigenpairs symmetric_spectrum(const Matrix& matrix, bool with_vectors) {
  const Eigen::SelfAdjointEigenSolver<Matrix> solver(
      matrix, with_vectors ? Eigen::ComputeEigenvectors : Eigen::EigenvaluesOnly);
  return {solver.eigenvalues(), with_vectors ? solver.eigenvectors() : Matrix()};
}

Eigenpairs graded_spectrum(Matrix factor, bool with_vectors) {
  const Index size = factor.cols();
  Eigenpairs spectrum = symmetric_spectrum(outer_sum(factor.transpose()), with_vectors);
  if (spectrum.values(0) > 1e-5 * spectrum.values(size - 1)) return spectrum;

  Matrix rotations = Matrix::Identity(with_vectors ? size : 0, size);
  for (int sweep = 0; sweep < 40 && jacobi_sweep(factor, rotations); ++sweep) {
  }
  const Vector values = factor.colwise().squaredNorm();
  Indices order(size);
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(),
            [&](Index a, Index b) { return std::pair(values(a), a) < std::pair(values(b), b); });
  return {values(order), rotations(Eigen::all, order)};
}

}  // namespace phidesign
