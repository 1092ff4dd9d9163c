#pragma once

#include "problem/criterion.hpp"

namespace phidesign {

// Step 3 of the paper's algorithm, as set in Python. Gamma enters only through the others.
struct ExchangeParameters {
  double eps = 0;
  double kappa = 0;
  double alpha = 0;
  double normaliser = 0;  // the paper's M
  std::int64_t cap = 0;
};

// Whitened weights, sum_j x_j v_j v_j^T = I, split for the loop. floor(x_j) copies of each candidate are
// fixed, and what is left of a weight is one fractional candidate. Many loops may share one of these.
struct SplitWeights {
  SplitWeights(const MatrixView& whitened, const VectorView& all_weights);

  [[nodiscard]] Index size() const { return weights.size(); }

  Indices fixed;   // a replicate is repeated
  Matrix fixed_z;  // their sum of v v^T
  Indices origin;  // each fractional candidate's place among all
  Vector weights;
  Matrix points;  // d x m
  // Row j is sqrt(x_j) v_j^T, so (weighted * e)^2 sums to at most 1 for a unit vector e.
  Matrix weighted;
  // Running sums of x_j and of 1 - x_j.
  std::vector<double> add_sums, remove_sums;
};

}  // namespace phidesign
