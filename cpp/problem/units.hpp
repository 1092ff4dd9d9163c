#pragma once

#include <algorithm>

#include "base/types.hpp"

namespace phidesign {

// How the runs of a design lie in nested blocks, and which factors are constant in them.
//
// The blocks' effects take sum w w' from the runs' information, with a vector w for every block of every
// level. For plain runs with the columns U, w is the sum of the block's columns times their `loadings`. So
// the runs' covariance has the inverse Q = I - sum l l', and their information is U Q U'.
struct Units {
  // Outermost first. Block b has the runs from starts[b] up to starts[b + 1].
  struct Level {
    Indices starts, blocks;
    Vector loadings;
    double ratio = 0;
    Index first = 0;  // the place of its first block among those of all the levels

    [[nodiscard]] Index count() const { return length(starts) - 1; }
    [[nodiscard]] Index size(Index block) const { return starts[block + 1] - starts[block]; }
  };

  std::vector<Level> levels;
  // For each factor, the outermost level in whose blocks it is constant. An easy factor has the depth.
  Indices factor_strata;

  [[nodiscard]] Index depth() const { return length(levels); }
  [[nodiscard]] Index blocks() const {
    return levels.empty() ? 0 : levels.back().first + levels.back().count();
  }
  [[nodiscard]] bool is_hard(Index factor) const { return depth() > 0 && factor_strata[factor] < depth(); }
  [[nodiscard]] bool is_split() const {
    return *std::min_element(factor_strata.begin(), factor_strata.end()) < depth();
  }

  // Writes the w of whole outermost blocks, from the run `first` on, and of the blocks inside them. `rows`
  // has their runs' rows as columns. One longer than w ends with its loading t, which is otherwise 1.
  void absorb(const MatrixView& rows, Index first, Index runs, Eigen::Ref<Matrix> effects) const;

  // U Q, for a column for every run.
  [[nodiscard]] Matrix weighed(const Matrix& columns) const;
  // U Q, with the part of Q for some sorted runs and a column for each.
  [[nodiscard]] Matrix weighed(const Matrix& columns, const Indices& runs) const;

  // Gives the rows of the hard factors their mean in each block. Equal entries keep their value exactly.
  void tie(Matrix& settings) const;
};

}  // namespace phidesign
