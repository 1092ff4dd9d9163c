#pragma once

#include "problem/criterion.hpp"

namespace phidesign {

// A function like the criterion, for which every swap has a closed form. With S = (Z - diag(shift))^-1, it is
// log det S if `weighting` is empty, and otherwise tr(W S) for W = weighting^T weighting.
//
// D and A are such functions themselves. For a larger p, the shift puts a barrier at t below the smallest
// eigenvalue of Y: sum 1 / (lambda - t) bends at lambda as sum lambda^-p does if t / lambda = (p-1) / (p+1).
// That ratio is the surrogate's `sharpness`. The barrier sees all the small eigenvalues at once, so it does
// not stall where they coincide, as E itself does.
//
// With nuisance coordinates a singular design may be the best, so the shift also adds a `ridge` to Z.
struct Surrogate {
  Vector shift;
  Matrix weighting;

  [[nodiscard]] bool determinant() const { return weighting.size() == 0; }
};

// Whether the criterion is its own surrogate.
inline bool is_own_surrogate(const Criterion& criterion) {
  return criterion.nuisance == 0 && (criterion.p == 0 || criterion.p == 1);
}

// A surrogate for a long walk from Z: it depends on Z's eigenvalues, but not on their directions.
Surrogate distant_surrogate(const Criterion& criterion, const Matrix& z, double sharpness, double ridge);

// A surrogate with the criterion's own gradient at Z. With sharpness 0 and p > 1, convexity makes its change
// a lower bound on the change in tr Y^-p / p, relative to tr Y^-p.
Surrogate local_surrogate(const Criterion& criterion, const Matrix& z, double sharpness, double ridge);

// A surrogate's value at one Z, followed exactly as runs are swapped.
//
// With A = S [added, removed] and K = (diag(1, -1) + [added, removed]^T A)^-1, Woodbury's identity gives
// S' = S - A K A^T.
class Potential {
 public:
  explicit Potential(Surrogate surrogate);

  // False if Z is not above the barrier.
  bool reset(const Matrix& z);

  // Works out a swap without making it. Returns the relative change in det S or in tr(W S), or infinity if
  // the swap crosses the barrier.
  double propose(const VectorView& added, const VectorView& removed);
  void accept();

  [[nodiscard]] bool determinant() const { return surrogate_.determinant(); }
  [[nodiscard]] double log_value() const { return log_value_; }
  [[nodiscard]] double trace() const { return trace_; }

  // As of the last reset, how fast log det S or log tr(W S) falls as `extra` is added to Z.
  [[nodiscard]] double response(const Matrix& extra) const;

  // As of the last reset: S = root^T root, and S W S = weighted_root^T weighted_root.
  [[nodiscard]] const Matrix& root() const { return root_; }
  [[nodiscard]] const Matrix& weighted_root() const { return weighted_root_; }

  // Of the last proposal: [A, S W A], K, and A^T W A.
  [[nodiscard]] const Eigen::MatrixX4d& directions() const { return directions_; }
  [[nodiscard]] const Eigen::Matrix2d& core() const { return core_; }
  [[nodiscard]] const Eigen::Matrix2d& overlap() const { return overlap_; }

 private:
  Surrogate surrogate_;
  Matrix weight_, inverse_, root_, weighted_root_;
  bool diagonal_weight_;
  double log_value_ = 0;
  double trace_ = 1;
  double change_ = 0;
  Eigen::MatrixX4d directions_;
  Eigen::MatrixX2d weighted_;
  Eigen::Matrix2d core_, overlap_;
};

}  // namespace phidesign
