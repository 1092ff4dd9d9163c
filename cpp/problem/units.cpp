#include "problem/units.hpp"

#include <cmath>
#include <numeric>
#include <utility>

#include "base/dense.hpp"

namespace phidesign {
namespace {

// Effects that others determine get a prior of this share of their own information.
constexpr double kFaintPrior = 1e-9;

}  // namespace

// For s = sum t u and T = sum t^2, a block has w = s / sqrt(1/ratio + T) and hands on (s, T) / (1 + ratio T).
void Units::absorb(const MatrixView& rows, Index first, Index runs, Eigen::Ref<Matrix> effects,
                   Eigen::Ref<Matrix> loadings) const {
  const Index width = effects.rows(), each = rows.cols() / runs, inner = length(nests) - 1;
  Vector total = Vector::Zero(length(nests));
  loadings.setOnes();
  for (Index run = first; run < first + runs && inner >= 0; ++run) {
    for (const Nest& nest : nests) {
      if (nest.starts[nest.blocks[run]] == run) effects.col(nest.first + nest.blocks[run]).setZero();
    }
    const auto sum = [&](Index level) { return effects.col(nests[level].first + nests[level].blocks[run]); };
    for (Index row = (run - first) * each; row < (run - first + 1) * each; ++row) {
      const double loading = rows.rows() > width ? rows(width, row) : 1;
      sum(inner) += weights(run) * loading * rows.col(row).head(width);
      total(inner) += weights(run) * loading * loading;
    }
    for (Index level = inner; level >= 0 && nests[level].starts[nests[level].blocks[run] + 1] == run + 1;
         --level) {
      const double ratio = nests[level].ratio, weight = std::max(std::exchange(total(level), 0), 1e-200);
      if (level > 0) {
        sum(level - 1) += sum(level) / (1 + ratio * weight);
        total(level - 1) += weight / (1 + ratio * weight);
      }
      sum(level) /= std::sqrt(1 / ratio + weight);
      if (loadings.cols() == 0) continue;
      const Index size = nests[level].size(nests[level].blocks[run]);
      auto own = loadings.middleCols(run + 1 - first - size, size);
      if (level > 0) own.row(level - 1) = own.row(level) / (1 + ratio * weight);
      own.row(level) /= std::sqrt(1 / ratio + weight);
    }
  }
}

// The rows (u, t z) have the information [A B; B' C] once the nests are absorbed, and the effects take
// B C^-1 B' of A. Only the mean of a run's own rows, weighted by t, has any part in B and C.
void Units::cross(const MatrixView& rows, Index panel, Index part, bool plain, Eigen::Ref<Matrix> effects,
                  Eigen::Ref<Matrix> loadings) const {
  const Index width = effects.rows(), count = crossed(), first = panels.starts[panel],
              runs = panels.size(panel), each = rows.cols() / runs;
  const Matrix& anchor = anchors[part];
  Matrix sums = product(anchor, anchor.bottomRows(count).transpose());
  if (plain) {
    effects = sums.topRows(width) + product(rows, crossing.middleCols(first, runs).transpose());
    return;
  }
  Matrix means(width + count + 1, runs), taken(width + count, blocks());
  for (Index run = 0; run < runs; ++run) {
    const auto own = rows.middleCols(run * each, each);
    const double loading = std::max(own.row(width).norm(), 1e-150);
    means.col(run) << own.topRows(width).lazyProduct(own.row(width).transpose()) / loading,
        loading * crossing.col(first + run), loading;
  }
  sums += product(means.topRows(width + count),
                  weights.segment(first, runs).asDiagonal() * means.middleRows(width, count).transpose());
  const Vector scales = sums.bottomRows(count).diagonal().cwiseMax(1e-300).cwiseSqrt().cwiseInverse();
  absorb(means, first, runs, taken, loadings.topRows(length(nests)));
  for (const Nest& nest : nests) {
    const Index block = nest.blocks[first];
    const auto own = taken.middleCols(nest.first + block, nest.blocks[first + runs - 1] + 1 - block);
    sums -= product(own, own.bottomRows(count).transpose());
  }
  Matrix among = scales.asDiagonal() * sums.bottomRows(count) * scales.asDiagonal(), root;
  among.diagonal().array() += kFaintPrior;
  if (!whitener(among, root)) root.setZero(count, count);
  root *= scales.asDiagonal();
  effects = product(sums.topRows(width), root.transpose());
  if (loadings.cols() == 0) return;
  Matrix left = crossing.middleCols(first, runs);
  for (Index level = 0; level < length(nests); ++level) {
    const Nest& nest = nests[level];
    for (Index run = 0; run < runs; ++run)
      left.col(run) -= loadings(level, run) * taken.col(nest.first + nest.blocks[first + run]).tail(count);
  }
  multiply(root, left, loadings.bottomRows(count));
}

Matrix Units::weighed(const Matrix& columns) const {
  Indices runs(columns.cols());
  std::iota(runs.begin(), runs.end(), 0);
  return weighed(columns, runs);
}

Matrix Units::weighed(const Matrix& columns, const Indices& runs) const {
  if (depth() == 0) return columns;
  Matrix result = columns * weights(runs).asDiagonal();
  Vector sum(columns.rows());
  for (const Nest& nest : nests) {
    for (Index first = 0, end = 0; first < length(runs); first = end) {
      sum.setZero();
      for (; end < length(runs) && nest.blocks[runs[end]] == nest.blocks[runs[first]]; ++end)
        sum += nest.loadings(runs[end]) * columns.col(end);
      for (Index place = first; place < end; ++place) result.col(place) -= nest.loadings(runs[place]) * sum;
    }
  }
  if (crossed() == 0) return result;
  const Matrix loadings = crossing(Eigen::all, runs);
  for (auto first = runs.begin(), end = first; first != runs.end(); first = end) {
    end = std::lower_bound(first, runs.end(), panels.starts[panels.blocks[*first] + 1]);
    const auto own = [&](auto& all) { return all.middleCols(first - runs.begin(), end - first); };
    own(result) -= product(product(own(columns), own(loadings).transpose()), own(loadings));
  }
  return result;
}

}  // namespace phidesign
