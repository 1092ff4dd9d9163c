#pragma once

#include <algorithm>

#include "base/types.hpp"

namespace phidesign {

// How the runs of a design lie in nested blocks, and which factors are constant in them.
//
// The runs' covariance has the inverse Q = I - sum w w', over every block of every level, where w has the
// `loadings` of that block's runs and is otherwise 0. Columns U then have the information U Q U'.
struct Units {
  // Outermost first. Block b has the runs from starts[b] up to starts[b + 1].
  struct Level {
    Indices starts, blocks;
    Vector loadings;

    [[nodiscard]] Index count() const { return length(starts) - 1; }
    [[nodiscard]] Index size(Index block) const { return starts[block + 1] - starts[block]; }
  };

  std::vector<Level> levels;
  // For each factor, the outermost level in whose blocks it is constant. An easy factor has the depth.
  Indices factor_strata;

  [[nodiscard]] Index depth() const { return length(levels); }
  [[nodiscard]] bool is_hard(Index factor) const { return depth() > 0 && factor_strata[factor] < depth(); }
  [[nodiscard]] bool is_split() const {
    return *std::min_element(factor_strata.begin(), factor_strata.end()) < depth();
  }

  // U Q, for a column for every run.
  [[nodiscard]] Matrix weighed(const Matrix& columns) const;
  // The same with the part of Q for some sorted runs.
  [[nodiscard]] Matrix weighed(const Matrix& columns, const Indices& runs) const;

  // Gives the rows of the hard factors their mean in each block. Equal entries keep their value exactly.
  void tie(Matrix& settings) const;
};

}  // namespace phidesign
