#pragma once

#include "base/types.hpp"

namespace phidesign {

// A limit on the sum of the runs' costs.
struct Budget {
  Vector costs;
  double limit = 0;
};

// Limits on the runs of groups. Each candidate is in one, and group g has from least[g] to most[g] runs.
struct Quota {
  Indices groups, least, most;
};

// What a design must satisfy, beside its size and each candidate's cap.
struct Constraints {
  std::vector<Budget> budgets;
  std::vector<Quota> quotas;
  // By the relaxation's multipliers, how much log Phi_p a run of each candidate costs in what it uses up.
  Vector prices;
  bool fixed_size = true;

  [[nodiscard]] bool empty() const { return budgets.empty() && quotas.empty() && fixed_size; }
};

// What a design uses of each constraint.
class ConstraintUsage {
 public:
  ConstraintUsage(const Constraints& constraints, const Indices& runs);

  // One run more (sign 1) or less (sign -1). kNone stands for no run.
  void enter(Index candidate, Index sign);

  [[nodiscard]] bool feasible() const;

  // Negative while some of the budget is left.
  [[nodiscard]] double excess(Index budget) const {
    return spent_[budget] - constraints_->budgets[budget].limit;
  }

  // By how many runs, over all its groups, a quota is missed; and what one run more or less would add to
  // that.
  [[nodiscard]] Index misses(Index quota) const { return misses_[quota]; }
  [[nodiscard]] Index added_misses(Index quota, Index group, Index sign) const;

 private:
  const Constraints* constraints_;
  std::vector<double> spent_;
  std::vector<Indices> counts_;
  Indices misses_;
};

}  // namespace phidesign
