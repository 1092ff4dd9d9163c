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
  for (Index q = 0; q < length(counts_); ++q) {
    const Index group = limits_->quotas[q].groups[candidate];
    misses_[q] += added_misses(q, group, sign);
    counts_[q][group] += sign;
  }
}

void LimitUsage::enter(Index cell, const VectorView& point, Index sign) {
  enter(cell, sign);
  for (Index b = 0; b < length(spent_); ++b)
    spent_[b] += static_cast<double>(sign) * limits_->budgets[b].slopes.dot(point);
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
