#include "problem/units.hpp"

#include <cmath>
#include <numeric>
#include <utility>

namespace phidesign {

// For s = sum t u and T = sum t^2, a block has w = s / sqrt(1/ratio + T) and hands on (s, T) / (1 + ratio T).
void Units::absorb(const MatrixView& rows, Index first, Index runs, Eigen::Ref<Matrix> effects) const {
  const Index width = effects.rows(), each = rows.cols() / runs;
  Vector total = Vector::Zero(depth());
  for (Index run = first; run < first + runs; ++run) {
    for (const Level& level : levels) {
      if (level.starts[level.blocks[run]] == run) effects.col(level.first + level.blocks[run]).setZero();
    }
    const auto sum = [&](Index level) {
      return effects.col(levels[level].first + levels[level].blocks[run]);
    };
    for (Index row = (run - first) * each; row < (run - first + 1) * each; ++row) {
      const double loading = rows.rows() > width ? rows(width, row) : 1;
      sum(depth() - 1) += loading * rows.col(row).head(width);
      total(depth() - 1) += loading * loading;
    }
    for (Index level = depth() - 1;
         level >= 0 && levels[level].starts[levels[level].blocks[run] + 1] == run + 1; --level) {
      const double ratio = levels[level].ratio, weight = std::max(std::exchange(total(level), 0), 1e-300);
      if (level > 0) {
        sum(level - 1) += sum(level) / (1 + ratio * weight);
        total(level - 1) += weight / (1 + ratio * weight);
      }
      sum(level) /= std::sqrt(1 / ratio + weight);
    }
  }
}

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
      auto shared = settings.row(factor).segment(level.starts[block], level.size(block));
      shared.setConstant(shared(0) + (shared.array() - shared(0)).mean());
    }
  }
}

}  // namespace phidesign
