#pragma once

#include <algorithm>
#include <utility>

#include "models/basis.hpp"

namespace phidesign {

// Any list of rows as a basis, sorted into a tree by the settings of its hard factors.
//
// A point is a path from the root to a row: the place of a child at each depth, modulo their number. So every
// point is a row, and a run that moves to another branch keeps its place in it. Crossed hard factors must
// mean the same in every branch. So at a depth whose nodes have labels, a path has the label, and may lead
// nowhere.
class RowList final : public Basis {
 public:
  // The children of node n at depth l are the nodes from offsets[l][n] up to offsets[l][n + 1] at the next.
  // The last are the columns of `rows`. Any labels[l] are those children's, and rise within each parent.
  RowList(std::vector<Indices> offsets, std::vector<Indices> labels, Matrix rows, Vector caps)
      : offsets_(std::move(offsets)),
        labels_(std::move(labels)),
        rows_(std::move(rows)),
        caps_(std::move(caps)),
        all_(rows_.rows()) {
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
    const Index found = follow(point, direction.lead, change.lead);
    if (found != kNone) Vector::Map(values, size()) = rows_.col(found);
    return found != kNone;
  }

  [[nodiscard]] double cap(const VectorView& point) const override {
    const Index found = row(point);
    return found == kNone ? 0 : caps_(found);
  }
  [[nodiscard]] Index row(const VectorView& point) const override { return follow(point, kNone, 0); }

 private:
  [[nodiscard]] Index follow(const VectorView& point, Index changed, double setting) const {
    Index node = 0;
    for (Index depth = 0; depth < length(offsets_); ++depth) {
      const Index first = offsets_[depth][node], children = offsets_[depth][node + 1] - first;
      const auto wanted = static_cast<Index>(depth == changed ? setting : point(depth));
      const Indices& labels = labels_[depth];
      if (labels.empty()) {
        node = first + wanted % children;
        continue;
      }
      node = std::lower_bound(labels.begin() + first, labels.begin() + first + children, wanted) -
             labels.begin();
      if (node == first + children || labels[node] != wanted) return kNone;
    }
    return node;
  }

  std::vector<Indices> offsets_, labels_;
  Matrix rows_;
  Vector caps_;
  Indices all_;
};

}  // namespace phidesign
