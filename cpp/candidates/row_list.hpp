#pragma once

#include <utility>

#include "models/basis.hpp"

namespace phidesign {

// Any list of rows as a basis, sorted into a tree by the settings of its hard factors.
//
// A point is a path from the root to a row: the place of a child at each depth, modulo their number. So every
// point is a row, and a run that moves to another branch keeps its place in it.
class RowList final : public Basis {
 public:
  // The children of node n at depth l are the nodes from offsets[l][n] up to offsets[l][n + 1] at the next.
  // The last are the columns of `rows`.
  RowList(std::vector<Indices> offsets, Matrix rows, Vector caps)
      : offsets_(std::move(offsets)), rows_(std::move(rows)), caps_(std::move(caps)), all_(rows_.rows()) {
    for (Index place = 0; place < size(); ++place) all_[place] = place;
  }

  [[nodiscard]] const Matrix& rows() const { return rows_; }
  [[nodiscard]] Index size() const override { return rows_.rows(); }
  [[nodiscard]] const Indices& touched(Index /*factor*/) const override { return all_; }

  void evaluate(const VectorView& point, Vector& /*memo*/, double* values) const override {
    Vector::Map(values, size()) = rows_.col(row(point));
  }

  bool after(const VectorView& point, const Direction& direction, const Change& change,
             const Indices& /*elements*/, Vector& /*memo*/, double* values) const override {
    Vector::Map(values, size()) = rows_.col(follow(point, direction.lead, change.lead));
    return true;
  }

  [[nodiscard]] double cap(const VectorView& point) const override { return caps_(row(point)); }
  [[nodiscard]] Index row(const VectorView& point) const override { return follow(point, kNone, 0); }

 private:
  [[nodiscard]] Index follow(const VectorView& point, Index changed, double setting) const {
    Index node = 0;
    for (Index depth = 0; depth < length(offsets_); ++depth) {
      const Index first = offsets_[depth][node], children = offsets_[depth][node + 1] - first;
      node = first + static_cast<Index>(depth == changed ? setting : point(depth)) % children;
    }
    return node;
  }

  std::vector<Indices> offsets_;
  Matrix rows_;
  Vector caps_;
  Indices all_;
};

}  // namespace phidesign
