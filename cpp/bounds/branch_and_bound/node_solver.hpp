#pragma once

#include <array>
#include <optional>

#include "base/workers.hpp"
#include "bounds/branch_and_bound/newton_step.hpp"
#include "bounds/branch_and_bound/symmetry.hpp"

namespace phidesign::tree {

// One deduction at a node, for a checker: what it rests on, and the limits on each candidate after it.
struct Record {
  enum class Kind : std::uint8_t { kSize, kCertificate, kSymmetry, kBranch, kInterlacing };

  Kind kind = Kind::kSize;
  std::shared_ptr<const Decision> decision;
  // These are empty if the node is pruned.
  Indices least, most;
  // The rows of `factor` are the columns of L. It is empty if the prices prove enough alone.
  Matrix factor;
  std::vector<double> prices;
  double log_cutoff = 0;
  bool ranked = false;
  Group symmetries;
};

// What is known of the designs below a cutoff. Each that is found lowers the cutoff to just under its value.
struct Findings {
  double log_cutoff = 0;
  std::vector<std::vector<Fixed>> designs;
  std::optional<std::vector<Record>> log;
};

// Settles one node after another: prunes it, or narrows its limits and branches.
class NodeSolver {
 public:
  NodeSolver(const Branching& problem, const StopToken& stop);

  // The children go on the stack, the left one last.
  void solve(Node node, Findings& findings, std::vector<Node>& stack);

  // Nominal seconds so far. No count has a rounding error, so clearing them is exact.
  [[nodiscard]] double work() const;
  void clear_work() { work_ = -(relaxation_.work() + newton_.work() + dominance_.work()); }

 private:
  bool fit_size();
  bool fit_limits();
  void lay_out();
  void begin_newton();
  bool narrow(const Fill& fill, double slack);
  bool relax(NodeRelaxation::Mode mode);
  [[nodiscard]] double lines_missed() const;
  bool lift_weak_direction();
  void close_leaf();
  void rank_branches();
  [[nodiscard]] Index choose_branch();
  void branch(std::vector<Node>& stack);
  bool note(Record::Kind kind, bool alive, const std::vector<double>& prices = {}, bool with_factor = false);

  const Branching& problem_;
  const StopToken& stop_;
  NodeRelaxation relaxation_;
  Lines lines_;
  Workspace workspace_;
  Node node_;
  NewtonStep newton_;
  Dominance dominance_;
  Findings* findings_ = nullptr;
  std::vector<double> totals_, earlier_totals_, lone_price_;
  Group used_;
  // How far the last weights' value is above the cutoff.
  double above_ = 0, work_ = 0;
  std::vector<double> merits_;
  // The weights for the left and the right child: of the best branch so far, and of the one on trial.
  std::array<std::vector<double>, 2> starts_, trial_;
  bool narrowed_ = false;
};

}  // namespace phidesign::tree
