#pragma once

// Of the designs that symmetries take to each other, only the one furthest left in the tree is needed.
//
// Say a node lies to the right of the branch "x_j >= c", and the left branches above it were P. Any
// design that obeys P and has x_j >= c lies further left. So if a symmetry g takes P into the node's fixed
// runs, then x_g(j) < c in every design that is needed. The symmetries need not form a group.

#include "bounds/branch_and_bound/branching.hpp"

namespace phidesign::tree {

using Group = std::vector<Permutation>;

// A branching decision: the candidate has so many runs at least, on the left, or else fewer.
struct Decision {
  std::shared_ptr<const Decision> parent;
  Index candidate = 0, runs = 0;
  bool left = false;
  // Symmetries that move no candidate of a left decision above, and take this one to each other in its orbit.
  std::shared_ptr<const Group> orbit;
  // Generators of symmetries that move no candidate of a left decision so far, this one included.
  std::shared_ptr<const Group> stabiliser;

  Decision() = default;
  Decision(const Decision&) = delete;
  Decision& operator=(const Decision&) = delete;
  // A long path is freed in a loop, since recursion would overflow the stack.
  ~Decision();
};

// The left and the right decision after `parent`, which is null at the root.
std::pair<std::shared_ptr<const Decision>, std::shared_ptr<const Decision>> decisions(
    const Branching& problem, const std::shared_ptr<const Decision>& parent, Index candidate, Index runs);

// Finds the symmetries that take the left decisions above a node into its fixed runs.
class Dominance {
 public:
  explicit Dominance(Index size) : size_(size) {}

  // Lowers the caps. False if no design of the node is needed. Any `used` gets each symmetry that counts.
  bool apply(Node& node, Group* used);

  [[nodiscard]] double work() const { return work_; }

 private:
  [[nodiscard]] Index image(Index candidate) const;
  void walk(Index place);
  void limit(Index candidate, Index most);

  Index size_;
  std::vector<const Decision*> path_;
  // The symmetry in hand is their product, the last applied first.
  std::vector<const Permutation*> chain_;
  Indices least_, most_;
  Group* used_ = nullptr;
  Index looks_ = 0;
  bool needed_ = true;
  double work_ = 0;
};

}  // namespace phidesign::tree
