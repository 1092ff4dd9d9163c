#pragma once

#include "bounds/branch_and_bound/lines.hpp"
#include "bounds/branch_and_bound/node_relaxation.hpp"
#include "bounds/branch_and_bound/workspace.hpp"

namespace phidesign::tree {

// Minimises a node relaxation's quadratic model, by moving weight between two candidates at a time. The
// limits are kept by the method of multipliers. This only steers: nothing that it works out enters a proof.
class NewtonStep {
 public:
  NewtonStep(NodeRelaxation& relaxation, const Lines& lines, Workspace& workspace, Node& node)
      : relaxation_(relaxation), lines_(lines), workspace_(workspace), node_(node) {}

  // Makes the model for the workspace's front, and fills in its curvatures.
  void begin();

  // Changes the workspace's weights and gains, and the node's prices. The model's value starts so far above
  // the cutoff, and the nearer it comes to that, the more closely it is solved. Gives where it ends.
  double take(double above, double looseness = 1);

  // Where the model's value would end if one candidate had just this weight. The workspace is left as it is,
  // and `weights` get the front's.
  double try_weight(Index place, double weight, double above, std::vector<double>& weights);

  [[nodiscard]] double work() const { return work_; }

 private:
  // The best candidate that is below its cap, and the worst that has weight.
  struct Pair {
    Index up, down;
  };

  const Wide* column(Index place);
  void choose_penalties();
  [[nodiscard]] Pair choose_pair() const;
  [[nodiscard]] double curvature_of(const Pair& pair);
  double move(const Pair& pair, double step, double curvature);
  [[nodiscard]] double price_at(Index line, double total) const;
  [[nodiscard]] double limited_length(const Pair& pair, double slope, double curvature, double most) const;
  void shift(Index line, double amount);
  double renew_prices();

  NodeRelaxation& relaxation_;
  const Lines& lines_;
  Workspace& workspace_;
  Node& node_;
  // The Hessian's columns that have been needed, and each candidate's row among them.
  Slab columns_, saved_;
  Indices slots_;
  Index used_ = 0;
  // For each line its multiplier and its total, and for each limit the penalty on missing it.
  std::vector<double> multipliers_, totals_, penalties_, saved_prices_;
  double work_ = 0;
};

}  // namespace phidesign::tree
