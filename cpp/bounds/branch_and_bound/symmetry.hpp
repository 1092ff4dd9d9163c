#pragma once

// Of the designs that symmetries take to each other, only the one furthest left in the tree is needed.
//
// Say a node lies to the right of the branch "x_j >= c", and the left turns above that branch were P. Any
// design that obeys P and has x_j >= c lies further left. So if a symmetry g takes P into the node's held
// runs, then x_g(j) < c in every design that is needed. This holds for any symmetries, whether or not they
// form a group.

#include <functional>

#include "bounds/branch_and_bound/branching.hpp"

namespace phidesign::tree {

using Group = std::vector<Permutation>;

// A branch: the candidate has so many runs at least, on the left, or else fewer.
struct Turn {
  std::shared_ptr<const Turn> before;
  Index candidate = 0, runs = 0;
  bool left = false;
  // Symmetries that move no candidate of a left turn above, and take this one to each other in its orbit.
  std::shared_ptr<const Group> orbit;
  // They generate symmetries that move no candidate of a left turn so far, this one included.
  std::shared_ptr<const Group> stabiliser;

  Turn() = default;
  Turn(const Turn&) = delete;
  Turn(Turn&&) = delete;
  Turn& operator=(const Turn&) = delete;
  Turn& operator=(Turn&&) = delete;
  // A long path is freed in a loop, since recursion would overflow the stack.
  ~Turn();
};

// The left and the right turn after `before`, which is null at the root.
std::pair<std::shared_ptr<const Turn>, std::shared_ptr<const Turn>> turns(
    const Branching& problem, const std::shared_ptr<const Turn>& before, Index candidate, Index runs);

// Finds the symmetries that take the left turns above a node into its held runs.
class Dominance {
 public:
  explicit Dominance(Index size) : held_(size), most_(size) {}

  // Lowers the rooms. False if no design of the node is needed. `used` hears of each symmetry that counts.
  bool apply(Node& node, const std::function<void(const Permutation&)>& used);

  [[nodiscard]] double work() const { return work_; }

 private:
  [[nodiscard]] Index image(Index candidate) const;
  void walk(Index place);
  void limit(Index candidate, Index most);

  std::vector<const Turn*> path_;
  // The symmetry in hand is their product, the last applied first.
  std::vector<const Permutation*> chain_;
  Indices held_, most_;
  const std::function<void(const Permutation&)>* used_ = nullptr;
  Index looks_ = 0;
  bool needed_ = true;
  double work_ = 0;
};

}  // namespace phidesign::tree
