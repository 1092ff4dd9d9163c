#pragma once

// What the parts of the branch and bound share: the problem, and a node of its tree.

#include <memory>

#include "base/slab.hpp"
#include "limits/limits.hpp"
#include "problem/criterion.hpp"

namespace phidesign::tree {

// The image of each candidate.
using Permutation = std::vector<std::uint16_t>;

// Choose k runs, each candidate up to its cap, so that the criterion is least. Rows and base are whitened. A
// design of any size has a candidate of zeros for the runs that it does not make.
struct Branching {
  Slab rows, base;
  Indices caps;
  Index k = 0;
  Criterion criterion;
  Limits limits;
  // Good weights to start from.
  Vector weights;
  // The root of the sum of the squares of the rounding errors in any design's rows and base.
  double error = 0;
  // The target's information is `ridge` times I and a matrix of this rank at most. The ridge is 0 if not.
  Index rank = 0;
  double ridge = 0;
  // Once a design is found, another must have a log value that is lower by this much.
  double tie = 0;
  // The weights are solved for this p, with so much of I added to their information.
  double power = 0, steadying = 0;
  // Each of these keeps the value of every design, and whether it is feasible.
  std::vector<Permutation> symmetries;

  [[nodiscard]] Index width() const { return rows.columns(); }
};

// A candidate that may have up to `cap` runs more than it must. The relaxation gives it `weight` of those.
struct Free {
  std::int32_t candidate, cap;
  double weight;
};

// Runs that every design of a node has. A candidate may be listed several times.
struct Fixed {
  std::int32_t candidate, runs;
};

struct Decision;

// The designs that have the `fixed` runs, and `remaining` more from the `free` candidates.
struct Node {
  std::vector<Free> free;
  std::vector<Fixed> fixed;
  Index remaining = 0, depth = 0;
  std::vector<double> prices;
  // The last of the branches that led here. It is kept only for symmetries and for the log.
  std::shared_ptr<const Decision> decision;

  // Makes so many runs of a free candidate certain.
  void fix(Free& variable, std::int32_t runs) {
    fixed.push_back({variable.candidate, runs});
    variable.cap -= runs;
    variable.weight = std::max(variable.weight - runs, 0.0);
    remaining -= runs;
  }

  // The fewest and the most runs that the node allows each of so many candidates.
  void ranges(Index size, Indices& least, Indices& most) const {
    least.assign(size, 0);
    for (const auto [candidate, runs] : fixed) least[candidate] += runs;
    most = least;
    for (const Free& variable : free) most[variable.candidate] += variable.cap;
  }

  [[nodiscard]] Index bytes() const {
    return static_cast<Index>(sizeof(Node) + free.capacity() * sizeof(Free) +
                              fixed.capacity() * sizeof(Fixed) + prices.capacity() * sizeof(double));
  }
};

}  // namespace phidesign::tree
