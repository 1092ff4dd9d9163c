#include "rounding/split_weights.hpp"

namespace phidesign {

SplitWeights::SplitWeights(const MatrixView& whitened, const VectorView& all_weights) {
  const Vector whole = all_weights.array().floor();
  Indices with_copies;
  for (Index j = 0; j < all_weights.size(); ++j) {
    fixed.insert(fixed.end(), static_cast<std::size_t>(whole(j)), j);
    if (whole(j) > 0) with_copies.push_back(j);
    if (all_weights(j) > whole(j)) origin.push_back(j);
  }
  fixed_z = outer_sum(whitened(Eigen::all, with_copies) * whole(with_copies).cwiseSqrt().asDiagonal());
  weights = (all_weights - whole)(origin);
  points = whitened(Eigen::all, origin);
  weighted = weights.cwiseSqrt().asDiagonal() * points.transpose();
  double added = 0;
  double removed = 0;
  for (const double weight : weights) {
    add_sums.push_back(added += weight);
    remove_sums.push_back(removed += 1 - weight);
  }
}

}  // namespace phidesign
