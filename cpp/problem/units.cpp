#include "problem/units.hpp"

#include <numeric>

namespace phidesign {

Matrix Units::weighed(const Matrix& columns) const {
  Indices runs(columns.cols());
  std::iota(runs.begin(), runs.end(), 0);
  return weighed(columns, runs);
}

Matrix Units::weighed(const Matrix& columns, const Indices& runs) const {
  Matrix result = columns;
  Vector sum(columns.rows());
  for (const Level& level : levels) {
    for (Index first = 0, end = 0; first < length(runs); first = end) {
      sum.setZero();
      for (; end < length(runs) && level.blocks[runs[end]] == level.blocks[runs[first]]; ++end)
        sum += level.loadings(runs[end]) * columns.col(end);
      for (Index place = first; place < end; ++place) result.col(place) -= level.loadings(runs[place]) * sum;
    }
  }
  return result;
}

void Units::tie(Matrix& settings) const {
  for (Index factor = 0; factor < settings.rows(); ++factor) {
    if (!is_hard(factor)) continue;
    const Level& level = levels[factor_strata[factor]];
    for (Index block = 0; block < level.count(); ++block) {
      auto own = settings.row(factor).segment(level.starts[block], level.size(block));
      own.setConstant(own(0) + (own.array() - own(0)).mean());
    }
  }
}

}  // namespace phidesign
