#pragma once

#include <Eigen/SparseCore>

#include "problem/criterion.hpp"

namespace phidesign {

// Aliasing and Phi_0, followed exactly through edits.
//
// A row is u in the model's coordinates and v in the omitted ones. With S = Z11^-1, the alias matrix A = S
// Z12, a = S u, the residual r = v - A^T u and sigma = 1 / (u^T a +- 1), each row in turn makes
//   S' = S - sigma a a^T,   A' = A + sigma a r^T.
// So the size |F^T A|^2 of the effects F changes by a few dot products. The rows that come go first.
class UpdatedAliasing {
 public:
  // `map` takes a row's elements to those coordinates, and is empty if they are in them already.
  UpdatedAliasing(const Criterion& criterion, const Matrix& map);

  // Each gives the criterion under the smoothing, or infinity if the model cannot be estimated. A proposal
  // has so many rows that come, and then as many that go.
  double reset(const Matrix& z, double smoothing);
  double propose(const MatrixView& rows, double smoothing);
  void accept();

  [[nodiscard]] double log_value(double smoothing) const {
    return traded(criterion_->aims.front(), log_phi_, size_, smoothing);
  }

 private:
  const Criterion* criterion_;
  const Matrix* effects_;
  Matrix model_map_;
  Eigen::SparseMatrix<double, Eigen::RowMajor> omitted_map_;
  Matrix inverse_, aliases_, effect_aliases_;  // S, A^T and A^T F
  double log_phi_ = 0, size_ = 0;
  // Of the last proposal, a column or an entry for each row: u, a, r, F^T a and sigma.
  Matrix u_, a_, r_, along_;
  Vector sigmas_, scratch_;
  double next_log_phi_ = 0, next_size_ = 0;
};

}  // namespace phidesign
