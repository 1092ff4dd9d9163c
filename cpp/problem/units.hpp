#pragma once

#include <algorithm>
#include <utility>

#include "base/types.hpp"

namespace phidesign {

// How the runs of a design lie in blocks, and which factors are constant in them.
//
// The units' effects take sum w w' from the runs' information. Each block of the `nests` has one vector w,
// and each of the `panels` has one for each of the `crossing` effects. For plain runs with the columns U, the
// w are U L for some loadings L. So the runs' covariance has the inverse Q = diag(weights) - L L', and their
// information is U Q U'.
struct Units {
  // Any grouping of the runs. None comes before one that holds it. The hard factors of a `pinned` one
  // describe the units, and never change.
  struct Level {
    Indices blocks;
    std::vector<Indices> members;
    bool pinned = false;

    [[nodiscard]] Index count() const { return length(members); }
  };

  // Block b has the runs from starts[b] up to starts[b + 1].
  struct Stretches {
    Indices starts{0}, blocks;

    Stretches() = default;
    explicit Stretches(Indices offsets) : starts(std::move(offsets)) {
      for (Index block = 0; block < count(); ++block) blocks.insert(blocks.end(), size(block), block);
    }
    [[nodiscard]] Index count() const { return length(starts) - 1; }
    [[nodiscard]] Index size(Index block) const { return starts[block + 1] - starts[block]; }
  };

  // Nested blocks, outermost first.
  struct Nest : Stretches {
    Vector loadings;
    double ratio = 0;
    Index first = 0;  // the place of its first block among those of all the nests
  };

  std::vector<Level> levels;
  std::vector<Nest> nests;
  Stretches panels;    // runs in different ones share no effect
  bool nested = true;  // whether the levels are the nests, and there is nothing else
  // For each factor, the outermost level in whose blocks it is constant. An easy factor has the depth.
  Indices factor_strata;
  Indices cells;  // two runs of one cell can change places at no cost
  Vector weights;
  // A column for each run, with an entry for each effect of its panel: its part of L if the runs are plain,
  // and otherwise how the effect moves it.
  Matrix crossing;
  // For each part, rows that tell of those effects before any run is made: a prior, and earlier runs. Each
  // is a column, with its elements and then entries as in `crossing`. Earlier runs come with a single panel.
  std::vector<Matrix> anchors;

  [[nodiscard]] Index depth() const { return length(levels); }
  [[nodiscard]] Index blocks() const { return nests.empty() ? 0 : nests.back().first + nests.back().count(); }
  [[nodiscard]] Index crossed() const { return crossing.rows(); }
  [[nodiscard]] Index all_crossed() const { return crossed() * panels.count(); }
  [[nodiscard]] Index first_crossed(Index run) const { return crossed() * panels.blocks[run]; }
  [[nodiscard]] bool is_hard(Index factor) const { return depth() > 0 && factor_strata[factor] < depth(); }
  [[nodiscard]] bool is_split() const {
    return *std::min_element(factor_strata.begin(), factor_strata.end()) < depth();
  }

  // Writes the w of whole outermost blocks, from the run `first` on, and of the blocks inside them. `rows`
  // has their runs' rows as columns. One longer than w ends with its loading t, which is otherwise 1.
  //
  // A row's fitted effects are t sum l w. `loadings` has no columns, or gets each run's l for each nest.
  void absorb(const MatrixView& rows, Index first, Index runs, Eigen::Ref<Matrix> effects,
              Eigen::Ref<Matrix> loadings) const;
  // Writes the w of a panel's crossing effects, from one part's rows of its runs. Their l follow the nests'.
  void cross(const MatrixView& rows, Index panel, Index part, bool plain, Eigen::Ref<Matrix> effects,
             Eigen::Ref<Matrix> loadings) const;

  // U Q, for a column for every run.
  [[nodiscard]] Matrix weighed(const Matrix& columns) const;
  // U Q, with the part of Q for some sorted runs and a column for each.
  [[nodiscard]] Matrix weighed(const Matrix& columns, const Indices& runs) const;
};

}  // namespace phidesign
