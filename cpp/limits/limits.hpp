#pragma once

#include <algorithm>

#include "base/types.hpp"

namespace phidesign {

// A limit on the sum of the runs' costs. In a region a run costs that of its cell, plus `slopes` . point.
// Its cell is `strides` . the places of its levels.
struct Budget {
  Vector costs;
  double limit = 0;
  Vector slopes = Vector(0), strides = Vector(0);

  [[nodiscard]] double per_run(Index size) const {
    return std::max(limit / static_cast<double>(size), 1e-300);
  }
};

// Limits on the runs of groups. Each candidate is in one, and group g has from least[g] to most[g] runs.
struct Quota {
  Indices groups, least, most;
  Vector strides = Vector(0);
};

// What a design must satisfy, beside its size and each candidate's cap.
struct Limits {
  std::vector<Budget> budgets;
  std::vector<Quota> quotas;
  // By the relaxation's multipliers, how much log Phi_p a run of each candidate costs in what it uses up.
  Vector prices;
  bool fixed_size = true, in_region = false;

  [[nodiscard]] Index count() const { return length(budgets) + length(quotas); }
  [[nodiscard]] bool empty() const { return count() == 0 && fixed_size; }
};

// What a design uses of each limit.
class LimitUsage {
 public:
  LimitUsage(const Limits& limits, const Indices& runs);

  // One run more (sign 1) or less (sign -1). kNone stands for no run.
  void enter(Index candidate, Index sign);
  void enter(const VectorView& point, const VectorView& places, Index sign);

  [[nodiscard]] bool feasible() const;

  // Negative while some of the budget is left.
  [[nodiscard]] double excess(Index budget) const { return spent_[budget] - limits_->budgets[budget].limit; }

  // How far a limit is broken, in runs of a design of this size. The budgets come first.
  [[nodiscard]] double breach(Index limit, Index size) const {
    if (limit >= length(spent_)) return static_cast<double>(misses_[limit - length(spent_)]);
    return std::max(excess(limit), 0.0) / limits_->budgets[limit].per_run(size);
  }

  // What one run more or less in a group would add to a quota's breach.
  [[nodiscard]] Index added_misses(Index quota, Index group, Index sign) const;

 private:
  void count(Index quota, Index cell, Index sign);

  const Limits* limits_;
  std::vector<double> spent_;
  std::vector<Indices> counts_;
  Indices misses_;
};

}  // namespace phidesign
