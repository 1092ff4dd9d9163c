#pragma once

#include "constraints/constraints.hpp"
#include "rounding/split_weights.hpp"
#include "search/packed_points.hpp"

namespace phidesign {

// What every task of a search reads: the candidates worth trying, whitened and most promising first.
struct Shortlist {
  Shortlist(const MatrixView& whitened, const VectorView& weights, Indices limits, Index runs, Criterion goal,
            Matrix given, Constraints rules)
      : points(whitened),
        packed(whitened),
        split(whitened, weights),
        caps(std::move(limits)),
        k(runs),
        criterion(std::move(goal)),
        base(std::move(given)),
        constraints(std::move(rules)) {
    split.fixed_z += base;
  }

  [[nodiscard]] Index size() const { return points.cols(); }
  [[nodiscard]] Index dimension() const { return points.rows(); }

  // Z, the base and the sum of v v^T over these runs.
  [[nodiscard]] Matrix information(const Indices& runs) const {
    return base + outer_sum(points(Eigen::all, runs));
  }

  // Infinity if the runs break a constraint.
  [[nodiscard]] double log_value(const Indices& runs) const {
    return ConstraintUsage(constraints, runs).feasible() ? criterion.log_value(information(runs)) : kInfinity;
  }

  // How many more runs each candidate may have.
  [[nodiscard]] Indices room(const Indices& runs) const {
    Indices left = caps;
    for (const Index run : runs) --left[run];
    return left;
  }

  MatrixView points;  // d x n
  PackedPoints packed;
  SplitWeights split;
  Indices caps;
  Index k;  // the number of runs, or the relaxation's if the size is free
  Criterion criterion;
  Matrix base;  // from a prior, and from runs that are already settled
  Constraints constraints;
};

// Runs, by their places in the short list, and their log Phi_p. A design over coordinates has `points`.
struct Design {
  Indices runs;
  double log_value = kInfinity;
  Matrix points = Matrix(0, 0);
};

}  // namespace phidesign
