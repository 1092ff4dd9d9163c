#include "search/problem.hpp"

#include <algorithm>
#include <cstring>
#include <utility>

#include "search/moves/peaks.hpp"

namespace phidesign {

Matrix Problem::elements(const Matrix& points) const {
  Matrix values(candidates.basis->size(), points.cols());
  Vector memo;
  for (Index run = 0; run < points.cols(); ++run)
    candidates.basis->evaluate(points.col(run), memo, values.col(run).data());
  return values;
}

Matrix Problem::sum_of(const MatrixView& elements) const {
  Matrix z(dimension(), base.cols()), runs, effects, no_loadings(length(units.nests), 0);
  for (Index part = 0; part < length(parts); ++part) {
    const Matrix& map = parts[part].map;
    const auto information_of = [&](const MatrixView& rows) {
      return map.size() > 0 ? outer_sum(product(map, rows)) : outer_sum(rows);
    };
    if (!bundled() && units.depth() == 0) return information_of(elements);
    runs = elements.middleRows(part * depth * stride(), depth * stride());
    const Eigen::Map<const Matrix> each(runs.data(), stride(), depth * runs.cols());
    if (units.depth() == 0) {
      block(z, part) = information_of(each.topRows(width()));
      continue;
    }
    effects.resize(width(), units.blocks() + units.all_crossed());
    units.absorb(each, 0, runs.cols(), effects.leftCols(units.blocks()), no_loadings);
    for (Index panel = 0, count = units.crossed(); panel < units.panels.count() && count > 0; ++panel) {
      units.cross(each.middleCols(depth * units.panels.starts[panel], depth * units.panels.size(panel)),
                  panel, part, !bundled(), effects.middleCols(units.blocks() + panel * count, count),
                  no_loadings);
    }
    if (!units.nested) runs.array().rowwise() *= units.weights.array().sqrt().transpose();
    block(z, part) = information_of(each.topRows(width()));
    if (effects.size() > 0) block(z, part) -= information_of(effects);
    if (units.anchors[part].size() > 0)
      block(z, part) += information_of(units.anchors[part].topRows(width()));
  }
  return z;
}

Matrix Problem::sum_over(const MatrixView& table, const Indices& columns) const {
  if (!bundled()) return outer_sum(table(Eigen::all, columns));
  Vector counts = Vector::Zero(table.cols());
  Indices used;
  for (const Index column : columns) {
    if (counts(column)++ == 0) used.push_back(column);
  }
  Matrix scaled(table.rows(), length(used));
  for (Index j = 0; j < length(used); ++j) scaled.col(j) = std::sqrt(counts(used[j])) * table.col(used[j]);
  return sum_of(scaled);
}

void Problem::add(Matrix& z, const VectorView& elements, double count) const {
  for (Index part = 0; part < length(parts); ++part) {
    const auto bundle = rows(elements.data(), part);
    block(z, part) += count * bundle.lazyProduct(bundle.transpose());
  }
}

double Problem::log_value_at(const Matrix& z, double smoothing) const {
  if (length(parts) == 1) return criterion().log_value(z, smoothing);
  double sum = 0;
  for (Index part = 0; part < length(parts) && sum < kInfinity; ++part)
    sum += parts[part].weight * parts[part].criterion.log_value(block(z, part), smoothing);
  return sum;
}

double Problem::log_relaxed() const {
  double sum = 0;
  for (const Part& part : parts) sum += part.weight * part.criterion.log_relaxed();
  return sum;
}

Design Problem::design_at(Matrix points) const {
  Indices runs = keys(points);
  double log_value = kInfinity;
  if (usage_of(points).feasible() && (!pattern.counted() || pattern.misses(runs) == 0)) {
    const Matrix z = list ? information(runs) : information(points);
    log_value = criterion().has_peaks() ? with_peaks(*this, z).log_value(z) : log_value_at(z);
  }
  // The same run beside others is another run.
  const auto mixed = [](std::uint64_t with, Index run) {
    return static_cast<Index>(Random(with, run).bits() >> 1U);
  };
  for (Index run = 0; run < points.cols() && !units.nested; ++run)
    runs[run] = mixed(units.cells[run], runs[run]);
  for (const Units::Level& level : units.levels) {
    for (const Indices& members : level.members) {
      std::uint64_t all = 0;
      for (const Index run : members) all += Random(runs[run]).bits();
      for (const Index run : members) runs[run] = mixed(all, runs[run]);
    }
  }
  return {std::move(points), std::move(runs), log_value};
}

Index Problem::key(const VectorView& point) const {
  if (const Index row = candidates.basis->row(point); row != kNone) return row;
  std::uint64_t hash = 0, bits = 0;
  for (const double given : point) {
    const double setting = given + 0.0;  // never -0
    std::memcpy(&bits, &setting, sizeof bits);
    hash = Random(hash, bits).bits();
  }
  return static_cast<Index>(hash >> 1U);
}

Indices Problem::keys(const Matrix& points) const {
  Indices runs(points.cols());
  for (Index run = 0; run < points.cols(); ++run) runs[run] = key(points.col(run));
  return runs;
}

void Problem::use(LimitUsage& usage, const VectorView& point, Index sign) const {
  if (!limits.in_region) return usage.enter(candidates.basis->row(point), sign);
  const auto place = [&](Index factor) {
    const Axis& axis = candidates.region->axis(factor);
    return axis.continuous() ? 0 : static_cast<double>(axis.place(point(factor)));
  };
  usage.enter(point, Vector::NullaryExpr(point.size(), place), sign);
}

LimitUsage Problem::usage_of(const Matrix& points) const {
  LimitUsage usage(limits, {});
  for (Index run = 0; run < points.cols() && !limits.empty(); ++run) use(usage, points.col(run), 1);
  return usage;
}

bool Problem::has_room(const MatrixView& points, const VectorView& point) const {
  double room = candidates.basis->cap(point);
  for (Index run = 0; room < kInfinity && run < points.cols(); ++run)
    room -= points.col(run) == point ? 1 : 0;
  return room >= 1;
}

}  // namespace phidesign
