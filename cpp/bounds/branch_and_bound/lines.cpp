#include "bounds/branch_and_bound/lines.hpp"

#include <cmath>

namespace phidesign::tree {
namespace {

// A group that needs runs may need all that are left. With so many lines, that is not worth a look at each.
constexpr Index kFewLines = 64;

}  // namespace

Lines::Lines(const Branching& problem) : rounding_(4 * static_cast<double>(problem.k + 4) * kEpsilon) {
  const Index size = problem.rows.rows();
  const auto add_line = [&](double least, double most) {
    owners_.push_back(limits() - 1);
    lowers_.push_back(least > 0 ? least : -kInfinity);
    uppers_.push_back(most);
  };
  for (const Budget& budget : problem.limits.budgets) {
    all_lines_.emplace_back(size, count());
    all_amounts_.push_back(budget.costs);
    add_line(0, budget.limit);
  }
  for (const Quota& quota : problem.limits.quotas) {
    all_lines_.push_back(quota.groups);
    for (Index& line : all_lines_.back()) line += count();
    all_amounts_.emplace_back(Vector::Ones(size));
    for (Index group = 0; group < length(quota.least); ++group) {
      add_line(static_cast<double>(quota.least[group]), static_cast<double>(quota.most[group]));
    }
  }
}

void Lines::load(const Node& node) {
  if (count() == 0) return;
  lower = lowers_;
  upper = uppers_;
  largest_.assign(count(), 0);
  reach_.assign(count(), 0);
  lines.shape(limits(), length(node.free));
  amounts.shape(limits(), length(node.free));
  for (Index limit = 0; limit < limits(); ++limit) {
    for (const auto [candidate, runs] : node.fixed) {
      const double amount = all_amounts_[limit](candidate) * runs;
      lower[all_lines_[limit][candidate]] -= amount;
      upper[all_lines_[limit][candidate]] -= amount;
    }
    for (Index i = 0; i < length(node.free); ++i) {
      const Free& variable = node.free[i];
      const Index line = all_lines_[limit][variable.candidate];
      lines[limit][i] = static_cast<double>(line);
      amounts[limit][i] = all_amounts_[limit](variable.candidate);
      largest_[line] = std::max(largest_[line], amounts[limit][i] * variable.cap);
      reach_[line] += amounts[limit][i] * variable.cap;
    }
  }
}

bool Lines::may_bind(Index line, double sign) const {
  if (sign < 0)
    return reach_[line] - largest_[line] < lower[line] || (lower[line] > 0 && count() < kFewLines);
  const bool alone = (line == 0 || owners_[line - 1] != owners_[line]) &&
                     (line + 1 == count() || owners_[line + 1] != owners_[line]);
  return (alone ? reach_[line] : largest_[line]) > upper[line];
}

void Lines::charge(Index line, double price, Wide* gains) const {
  const Wide *groups = lines.row(owners_[line]), *sizes = amounts.row(owners_[line]);
  for (Index j = 0; j < lines.packs(); ++j) {
    gains[j] -= groups[j] == static_cast<double>(line) ? price * sizes[j] : Wide{};
  }
}

void Lines::charge(const std::vector<double>& prices, Wide* gains) const {
  auto* each = reinterpret_cast<double*>(gains);
  for (Index limit = 0; limit < limits(); ++limit) {
    for (Index i = 0; i < lines.columns(); ++i) each[i] -= prices[line(limit, i)] * amounts[limit][i];
  }
}

double Lines::worth(const std::vector<double>& prices) const {
  double total = 0;
  for (Index line = 0; line < count(); ++line) {
    if (prices[line] == 0) continue;
    total += prices[line] * (prices[line] > 0 ? upper[line] : lower[line]);
    total += rounding_ * std::abs(prices[line]) * (uppers_[line] + std::abs(upper[line]) + largest_[line]);
  }
  return total;
}

void Lines::total_up(const double* weights, std::vector<double>& totals) const {
  totals.assign(count(), 0);
  for (Index limit = 0; limit < limits(); ++limit) {
    for (Index i = 0; i < lines.columns(); ++i) totals[line(limit, i)] += weights[i] * amounts[limit][i];
  }
}

}  // namespace phidesign::tree
