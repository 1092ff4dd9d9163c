#pragma once

#include "bounds/branch_and_bound/branching.hpp"

namespace phidesign::tree {

// The most that some runs can gain, and the gain of the last of them.
struct Fill {
  double total = 0, margin = 0;
};

// The rows of a workspace. Gains are scores less prices. `kBefore` are the weights before a Newton step.
enum Row : std::uint8_t { kCap, kWeight, kScore, kGain, kCurvature, kBefore, kRows };

// The figures of a node's free candidates, with a column for each.
class Workspace {
 public:
  void load(const Node& node);

  [[nodiscard]] Index size() const { return slab_.columns(); }
  [[nodiscard]] Index packs() const { return slab_.packs(); }
  // The candidates that have weight, and the best of the rest, are in so many packs at the front.
  [[nodiscard]] Index front() const { return front_; }

  Wide* packed(Row row) { return slab_.row(row); }
  [[nodiscard]] const Wide* packed(Row row) const { return slab_.row(row); }
  double* operator[](Row row) { return slab_[row]; }
  const double* operator[](Row row) const { return slab_[row]; }
  void copy(Row from, Row to) { std::copy_n(packed(from), packs(), packed(to)); }

  // Makes the weights sum to so many runs, and if it can, gives none to a candidate that has none.
  void balance(Index runs);

  // Takes the runs that gain most. They must be fewer than the caps allow in all.
  [[nodiscard]] Fill best_fill(Index runs) const { return fill_of(packed(kCap), runs); }

  // Fills the front, and says which columns it interchanged. Children keep the order, so few need to.
  const std::vector<std::pair<Index, Index>>& gather_front();

 private:
  [[nodiscard]] Fill fill_of(const Wide* caps, Index runs) const;

  Slab slab_;
  Index front_ = 0;
  std::vector<std::pair<Index, Index>> interchanges_;
};

}  // namespace phidesign::tree
