#pragma once

#include "base/types.hpp"

namespace phidesign::sparse {

using Places = std::vector<std::int32_t>;

// Sparse rows: row i has the entries from starts[i] up to starts[i + 1].
struct Rows {
  Indices starts;
  Places columns;
  std::vector<double> values;

  [[nodiscard]] Index size() const { return length(starts) - 1; }

  template <class Values>
  [[nodiscard]] auto times(Index row, const Values& vector) const {
    typename Values::Scalar total(0);
    for (Index at = starts[row]; at < starts[row + 1]; ++at) total += values[at] * vector[columns[at]];
    return total;
  }
};

// Where the Cholesky factor of Y = sum w u u' has entries, for any weights w of these rows.
//
// Columns are renumbered by approximate minimum degree, and `order` has the caller's number for each. Column
// j of the factor has its entries from starts[j], in the rows `below`, of which the first is j. A supernode
// is a stretch of columns that have the same rows below it.
//
// If the rows are `centred` they are a graph's edges, and Y is taken on the vectors that sum to 0.
struct Pattern {
  // It is left unfinished, and not `fits`, as soon as the entries or the work pass these.
  Pattern(Rows given, Index width, bool centred, double most_entries, double most_work);

  [[nodiscard]] Index rank() const { return width - static_cast<Index>(centred); }
  [[nodiscard]] Index height(Index column) const { return starts[column + 1] - starts[column]; }

  Rows rows;
  Index width;
  bool centred, fits = false;
  // The work is the sum of the columns' squared heights.
  double entries = 0, work = 0;
  Indices order, starts, supernodes;
  Places below, supernode_of;
  // Row by row, where each pair of its entries lies in the factor.
  Places pairs;

 private:
  [[nodiscard]] std::vector<Places> renumbered();
  void find_supernodes();
  void place_pairs();
};

}  // namespace phidesign::sparse
