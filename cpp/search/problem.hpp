#pragma once

#include <memory>
#include <unordered_map>

#include "limits/limits.hpp"
#include "limits/pattern.hpp"
#include "problem/units.hpp"
#include "rounding/split_weights.hpp"
#include "search/kernels/packed_points.hpp"
#include "search/moves/neighbourhood.hpp"

namespace phidesign {

// One term of the criterion, such as that of one scenario. It has whitened coordinates of its own.
struct Part {
  Criterion criterion;
  double weight = 1;
  Matrix map;  // from a row's elements to those coordinates; empty if they are in them already
};

// What swaps need to know of a list of whitened candidates, which has the most promising first.
struct Shortlist {
  [[nodiscard]] Index size() const { return points.cols(); }

  // How many more runs each candidate may have.
  [[nodiscard]] Indices room(const Indices& runs) const {
    Indices left = caps;
    for (const Index run : runs) --left[run];
    return left;
  }

  MatrixView points;  // each candidate's elements, as a column
  PackedPoints packed;
  SplitWeights split;  // of bundles, it has only the weights
  Indices caps;
};

// A point for each unit, as columns. `runs` identify them, and in a short list are their places.
struct Design {
  Matrix points;
  Indices runs;
  double log_value = kInfinity;
};

// What every task of a search reads: the candidates, their rows, the units, the criterion and the limits.
//
// A point's elements are its `depth` rows for the first part, then those for the next, and so on. If they are
// `loaded`, each row ends with how much it changes with its block's effect. A design's Z has a d x d block
// for each part, side by side, and its log value is the weighted mean of theirs.
struct Problem {
  // The first part's. All have its p and its nuisance.
  [[nodiscard]] const Criterion& criterion() const { return parts.front().criterion; }
  [[nodiscard]] Index dimension() const { return base.rows(); }
  // The elements of one row, without its loading.
  [[nodiscard]] Index width() const {
    return parts.front().map.size() > 0 ? parts.front().map.cols() : dimension();
  }
  [[nodiscard]] Index stride() const { return width() + (loaded ? 1 : 0); }
  // Whether a point is anything but one plain row.
  [[nodiscard]] bool bundled() const { return loaded || depth * length(parts) > 1; }

  // One part's block of Z, and its rows in a point's elements as the columns of a matrix.
  template <class Blocks>
  [[nodiscard]] auto block(Blocks& z, Index part) const {
    return z.middleCols(part * dimension(), dimension());
  }
  [[nodiscard]] Eigen::Map<const Matrix> rows(const double* elements, Index part) const {
    return {elements + part * depth * stride(), stride(), depth};
  }

  [[nodiscard]] Matrix elements(const Matrix& points) const;
  // What runs with these elements add to Z. In blocks they must be a whole design.
  [[nodiscard]] Matrix sum_of(const MatrixView& elements) const;
  // What the runs at some columns of a table of elements add to Z.
  [[nodiscard]] Matrix sum_over(const MatrixView& table, const Indices& columns) const;
  // Adds so many runs of one candidate of the short list to Z.
  void add(Matrix& z, const VectorView& elements, double count) const;

  [[nodiscard]] Matrix information(const Matrix& points) const { return base + sum_of(elements(points)); }
  [[nodiscard]] Matrix information(const Indices& runs) const { return base + sum_over(list->points, runs); }
  [[nodiscard]] double log_value_at(const Matrix& z, double smoothing = kInfinity) const;
  // The log value of the approximate design for which the rows are whitened, whose Z is I.
  [[nodiscard]] double log_relaxed() const;

  // With its log value worked out afresh, which is infinite if it breaks a limit or misses the pattern.
  [[nodiscard]] Design design_at(Matrix points) const;

  // A number for each different point: its row in a list, or else a hash.
  [[nodiscard]] Index key(const VectorView& point) const;
  [[nodiscard]] Indices keys(const Matrix& points) const;
  // Enters one run more (sign 1) or less (sign -1) at a point.
  void use(LimitUsage& usage, const VectorView& point, Index sign) const;
  [[nodiscard]] LimitUsage usage_of(const Matrix& points) const;

  // A hard factor that a condition or a blend ties to others cannot be polished one run at a time.
  [[nodiscard]] bool is_pinned(Index factor) const {
    return units.is_hard(factor) &&
           (candidates.region->conditioned(factor) || candidates.region->blended(factor));
  }

  // Whether one more run may be at a point.
  [[nodiscard]] bool has_room(const MatrixView& points, const VectorView& point) const;

  Encoding candidates;
  Matrix sample;                    // allowed points, from which starts are drawn
  std::unique_ptr<Shortlist> list;  // if runs are to be swapped

  Index depth = 1;
  bool loaded = false;

  Units units;
  Index k = 0;  // the number of runs, or a typical one if the size is free

  std::vector<Part> parts;
  Matrix base;  // from a prior, and from runs that are already settled

  Limits limits;
  Pattern pattern;
  std::unordered_map<Index, Index> required;  // by key, the runs that every design has, in whichever blocks
  std::vector<Matrix> fillings;  // designs that keep to those, to the caps and to the hard factors
  bool full = false;             // whether they fill every cap
};

}  // namespace phidesign
