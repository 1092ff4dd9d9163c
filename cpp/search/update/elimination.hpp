#pragma once

#include <algorithm>
#include <cmath>

#include "base/types.hpp"

namespace phidesign {

// What rows add to the information or take from it, once the units' effects are eliminated.
//
// A row is (z, u), for the effects and then the model. In coordinates where the effects' own information is
// I, the joint information is U' diag(d) U + the model's, with d = 1 and U = [I W']. Rotations without square
// roots (Gentleman, 1973) take a row's z into d and U, and leave a multiple of its residual.
class Elimination {
 public:
  // Gives the room for W: a column w for each effect.
  auto begin(Index effects, Index width) {
    factor_.setZero(effects + width, effects);
    pivots_.setOnes(effects);
    return factor_.bottomRows(width);
  }

  // The row comes if `weight` is positive, and otherwise goes. Its u becomes the row that the model sees.
  void pass(Vector& row, double weight) {
    for (Index effect = 0; effect < pivots_.size(); ++effect) {
      const double entry = row(effect), before = pivots_(effect);
      if (entry == 0) continue;
      // A row that was all that told of an effect leaves only rounding.
      const double after = pivots_(effect) = std::max(before + weight * entry * entry, kEpsilon * before);
      const double share = weight * entry / after, kept = before / after;
      // The two forms are equal, and each is the stable one for its sign.
      for (Index later = effect + 1; later < row.size(); ++later) {
        const double value = row(later), known = factor_(later, effect);
        row(later) = value - entry * known;
        factor_(later, effect) = weight > 0 ? kept * known + share * value : known + share * row(later);
      }
      weight *= kept;
    }
    row *= std::sqrt(std::abs(weight));
  }

 private:
  Matrix factor_;  // U', without its diagonal
  Vector pivots_;
};

}  // namespace phidesign
