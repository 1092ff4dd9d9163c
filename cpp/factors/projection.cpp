#include "factors/projection.hpp"

#include <algorithm>
#include <cmath>

namespace phidesign {
namespace {

constexpr int kMostSweeps = 300;

}  // namespace

Projection::Projection(const Region& region, const std::function<bool(Index factor)>& pinned)
    : region_(&region), scales_(region.size()), low_(region.size()), high_(region.size()) {
  Vector sizes(region.size());
  for (Index place = 0; place < region.size(); ++place) {
    const Axis& axis = region.axis(place);
    scales_(place) = axis.continuous() && !(pinned && pinned(place)) ? axis.width() : 0;
    sizes(place) = std::max(std::abs(axis.low), std::abs(axis.high));
  }
  const Index conditions = region.limits().size(), rows = conditions + length(region.blends());
  normals_.setZero(region.size(), rows);
  normals_.leftCols(conditions) = region.normals().transpose();
  limits_.resize(rows);
  limits_.head(conditions) = region.limits();
  for (Index row = conditions; row < rows; ++row) {
    const Blend& blend = region.blends()[row - conditions];
    for (const Index member : blend.members) normals_(member, row) = 1;
    limits_(row) = blend.total;
  }
  tolerances_ = kRounding / 10 * (normals_.cwiseAbs().transpose() * sizes);
  // Sweeps would zigzag between a blend's sum and a cost nearly parallel to it. That part is constant.
  for (Index row = conditions; row < rows; ++row) {
    const Vector push = scales_.cwiseAbs2().cwiseProduct(normals_.col(row));
    for (Index condition = 0; condition < conditions && push.sum() > 0; ++condition) {
      const double mean = push.dot(normals_.col(condition)) / push.sum();
      normals_.col(condition) -= mean * normals_.col(row);
      limits_(condition) -= mean * limits_(row);
    }
  }
  pushes_ = scales_.cwiseAbs2().asDiagonal() * normals_;
}

// By how much a row is passed, if its multiplier grows by this much.
double Projection::excess(Index row, double multiplier) const {
  const auto moved = unclipped_ - multiplier * pushes_.col(row);
  return normals_.col(row).dot(moved.cwiseMax(low_).cwiseMin(high_)) - limits_(row);
}

// The excess falls as the multiplier grows, and is linear between the kinks where a factor meets an end.
double Projection::best_multiplier(Index row) {
  double from = 0, before = excess(row, 0);
  const double sign = before > 0 ? 1 : -1;
  kinks_.clear();
  for (Index place = 0; place < low_.size(); ++place) {
    if (pushes_(place, row) == 0) continue;
    for (const double end : {low_(place), high_(place)}) {
      const double kink = sign * (unclipped_(place) - end) / pushes_(place, row);
      if (kink > 0) kinks_.push_back(kink);
    }
  }
  std::sort(kinks_.begin(), kinks_.end());
  for (const double kink : kinks_) {
    const double after = excess(row, sign * kink);
    if (sign * after <= 0) return sign * (from + (kink - from) * before / (before - after));
    from = kink;
    before = after;
  }
  return sign * from;
}

Index Projection::project(PointView wanted, const VectorView& inside) {
  for (Index place = 0; place < low_.size(); ++place) {
    low_(place) = scales_(place) > 0 ? region_->axis(place).low : inside(place);
    high_(place) = scales_(place) > 0 ? region_->axis(place).high : inside(place);
  }
  for (const Blend& blend : region_->blends()) {
    for (const Index member : blend.members) {
      if (blend.at_most < length(blend.members) && inside(member) == 0) high_(member) = 0;
    }
  }
  unclipped_ = wanted;
  multipliers_.setZero(limits_.size());
  for (int sweep = 0; sweep < kMostSweeps; ++sweep) {
    bool settled = true;
    for (Index row = 0; row < limits_.size(); ++row) {
      const bool equality = row >= region_->limits().size();
      const double passed = excess(row, 0);
      if ((equality || multipliers_(row) > 0 ? std::abs(passed) : passed) <= tolerances_(row)) continue;
      const double best = best_multiplier(row), step = equality ? best : std::max(best, -multipliers_(row));
      multipliers_(row) += step;
      unclipped_ -= step * pushes_.col(row);
      settled = false;
    }
    if (settled) {
      wanted = unclipped_.cwiseMax(low_).cwiseMin(high_);
      return sweep;
    }
  }
  wanted = inside;
  return kMostSweeps;
}

void Projection::shake(PointView point, double radius, Random& random) {
  Vector wanted = point;
  for (Index place = 0; place < wanted.size(); ++place)
    wanted(place) += (2 * random.uniform() - 1) * radius * scales_(place);
  project(wanted, point);
  point = wanted;
}

}  // namespace phidesign
