#pragma once

#include "bounds/branch_and_bound/branching.hpp"

namespace phidesign::tree {

// The budgets and the quotas at a node, in one form. A limit has a line for each of its groups, and a run
// adds its amount to the total of one line of each limit. Totals and their ends leave the fixed runs out.
class Lines {
 public:
  explicit Lines(const Branching& problem);

  void load(const Node& node);
  void exchange(Index a, Index b) {
    lines.swap_columns(a, b);
    amounts.swap_columns(a, b);
  }

  [[nodiscard]] Index count() const { return length(uppers_); }
  [[nodiscard]] Index limits() const { return length(all_lines_); }
  [[nodiscard]] Index limit_of(Index line) const { return owners_[line]; }
  [[nodiscard]] Index line(Index limit, Index place) const { return static_cast<Index>(lines[limit][place]); }

  // Whether one end of a line may rule out some runs all by itself. The sign is 1 for the upper end.
  [[nodiscard]] bool may_bind(Index line, double sign) const;

  // Lowers the gains by what each run pays when one line has this price, or each line has its price.
  void charge(Index line, double price, Wide* gains) const;
  void charge(const std::vector<double>& prices, Wide* gains) const;

  // The most that feasible runs can pay at these prices, with an allowance for rounding.
  [[nodiscard]] double worth(const std::vector<double>& prices) const;

  void total_up(const double* weights, std::vector<double>& totals) const;

  // A row for each limit, and a column for each free candidate.
  Slab lines, amounts;
  std::vector<double> lower, upper;

 private:
  // For each limit and each candidate of the problem.
  std::vector<Indices> all_lines_;
  std::vector<Vector> all_amounts_;
  Indices owners_;
  std::vector<double> lowers_, uppers_;
  // For each line: the most that one free candidate can add to it, and that all can.
  std::vector<double> largest_, reach_;
  double rounding_;
};

}  // namespace phidesign::tree
