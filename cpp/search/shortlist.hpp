#pragma once

#include "limits/constraints.hpp"
#include "rounding/split_weights.hpp"
#include "search/kernels/packed_points.hpp"

namespace phidesign {

// One value of a model's parameters. It has whitened coordinates of its own, and so its own scales.
struct Scenario {
  Criterion criterion;
  double probability = 1;
};

// What every task of a search reads: the candidates worth trying, whitened and most promising first.
//
// A candidate's point is its `depth` rows v under the first scenario, then those under the next, and so on.
// A design's Z has a d x d block for each scenario, side by side, and its log value is the mean of theirs.
struct Shortlist {
  Shortlist(const MatrixView& whitened, const VectorView& weights, Indices limits, Index runs,
            std::vector<Scenario> guesses, Matrix given, Constraints rules);

  [[nodiscard]] Index size() const { return points.cols(); }
  [[nodiscard]] Index dimension() const { return criterion.dimension(); }
  // Whether a point is more than one row.
  [[nodiscard]] bool bundled() const { return points.rows() > dimension(); }

  // One scenario's block of Z, and its rows in a point as the columns of a matrix.
  template <class Blocks>
  [[nodiscard]] auto block(Blocks& z, Index scenario) const {
    return z.middleCols(scenario * dimension(), dimension());
  }
  [[nodiscard]] Eigen::Map<const Matrix> rows(const double* point, Index scenario) const {
    return {point + scenario * depth * dimension(), dimension(), depth};
  }

  // The sum of v v^T over some columns of a matrix of points.
  [[nodiscard]] Matrix sum_over(const MatrixView& among, const Indices& columns) const;
  // Adds so many runs of one point to Z.
  void add(Matrix& z, const VectorView& point, double count) const;

  // Z, the base and the sum over these runs.
  [[nodiscard]] Matrix information(const Indices& runs) const { return base + sum_over(points, runs); }

  [[nodiscard]] double log_value_at(const Matrix& z) const;
  // The same for X, whose Z is I.
  [[nodiscard]] double log_relaxed() const;

  // Infinity if the runs break a constraint.
  [[nodiscard]] double log_value(const Indices& runs) const {
    return ConstraintUsage(constraints, runs).feasible() ? log_value_at(information(runs)) : kInfinity;
  }

  // How many more runs each candidate may have.
  [[nodiscard]] Indices room(const Indices& runs) const {
    Indices left = caps;
    for (const Index run : runs) --left[run];
    return left;
  }

  MatrixView points;  // a column for each candidate
  PackedPoints packed;
  std::vector<Scenario> scenarios;
  Criterion criterion;  // the first scenario's; all have its p and its nuisance
  Index depth;
  SplitWeights split;  // of bundles, it has only the weights
  Indices caps;
  Index k;      // the number of runs, or the relaxation's if the size is free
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
