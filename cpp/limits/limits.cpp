#include "limits/limits.hpp"

#include <numeric>

namespace phidesign {

LimitUsage::LimitUsage(const Limits& limits, const Indices& runs)
    : limits_(&limits), spent_(limits.budgets.size()) {
  if (limits.empty()) return;
  for (const Quota& quota : limits.quotas) {
    counts_.emplace_back(quota.least.size());
    misses_.push_back(std::accumulate(quota.least.begin(), quota.least.end(), Index{0}));
  }
  for (const Index run : runs) enter(run, 1);
}

void LimitUsage::enter(Index candidate, Index sign) {
  if (candidate == kNone) return;
  for (Index b = 0; b < length(spent_); ++b) {
    spent_[b] += static_cast<double>(sign) * limits_->budgets[b].costs(candidate);
  }
  for (Index q = 0; q < length(counts_); ++q) count(q, candidate, sign);
}

void LimitUsage::enter(const VectorView& point, const VectorView& places, Index sign) {
  const auto cell = [&](const Vector& strides) { return static_cast<Index>(strides.dot(places)); };
  for (Index b = 0; b < length(spent_); ++b) {
    const Budget& budget = limits_->budgets[b];
    spent_[b] += static_cast<double>(sign) * (budget.costs(cell(budget.strides)) + budget.slopes.dot(point));
  }
  for (Index q = 0; q < length(counts_); ++q) count(q, cell(limits_->quotas[q].strides), sign);
}

void LimitUsage::count(Index quota, Index cell, Index sign) {
  const Index group = limits_->quotas[quota].groups[cell];
  misses_[quota] += added_misses(quota, group, sign);
  counts_[quota][group] += sign;
}

bool LimitUsage::feasible() const {
  for (Index b = 0; b < length(spent_); ++b) {
    if (excess(b) > 0) return false;
  }
  return std::accumulate(misses_.begin(), misses_.end(), Index{0}) == 0;
}

Index LimitUsage::added_misses(Index quota, Index group, Index sign) const {
  const Quota& ends = limits_->quotas[quota];
  const Index lower = counts_[quota][group] + (sign < 0 ? -1 : 0);
  return sign * (lower < ends.least[group] ? -1 : static_cast<Index>(lower >= ends.most[group]));
}

}  // namespace phidesign
