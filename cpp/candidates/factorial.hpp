#pragma once

#include <utility>

#include "candidates/row_block.hpp"
#include "models/basis.hpp"

namespace phidesign {

// A pool whose rows are cells of a factorial, as a basis. A point has the place of each factor's level, and
// the elements are some of the row's columns, each times a scale.
class Factorial : public Basis {
 public:
  // What the pool's rows are. The last factor changes fastest in `rows`, which has -1 for an empty cell.
  struct Cells {
    const std::int32_t* rows;
    const double* caps;
    Index cap_stride;
  };

  Factorial(const Region& region, const PoolView& pool, Cells cells, Indices columns, Vector scales,
            std::vector<Indices> touched)
      : pool_(pool),
        cells_(cells),
        columns_(std::move(columns)),
        scales_(std::move(scales)),
        touched_(std::move(touched)),
        strides_(Vector::Ones(region.size())) {
    for (Index factor = region.size() - 1; factor > 0; --factor)
      strides_(factor - 1) = strides_(factor) * static_cast<double>(region.axis(factor).count());
  }

  [[nodiscard]] Index size() const override { return length(columns_); }
  [[nodiscard]] const Indices& touched(Index factor) const override { return touched_[factor]; }

  // The memo is the point's cell.
  void evaluate(const VectorView& point, Vector& memo, double* values) const override {
    memo.setConstant(1, strides_.dot(point));
    const Index row = row_at(memo(0));
    for (Index place = 0; place < size(); ++place) values[place] = entry(row, place);
  }

  bool after(const VectorView& point, const Direction& direction, const Change& change,
             const Indices& elements, Vector& memo, double* values) const override {
    const Index row = row_at(memo(0) + strides_(direction.lead) * (change.lead - point(direction.lead)));
    if (row == kNone) return false;
    for (const Index place : elements) *values++ = entry(row, place);
    return true;
  }

  [[nodiscard]] double cap(const VectorView& point) const override {
    const Index found = row(point);
    return found == kNone ? 0 : cells_.caps[found * cells_.cap_stride];
  }

  [[nodiscard]] Index row(const VectorView& point) const override { return row_at(strides_.dot(point)); }

 private:
  [[nodiscard]] Index row_at(double cell) const { return cells_.rows[static_cast<Index>(cell)]; }

  [[nodiscard]] double entry(Index row, Index place) const {
    const Index offset = row * pool_.row_stride + columns_[place] * pool_.column_stride;
    return scales_(place) * (pool_.single_precision ? static_cast<const float*>(pool_.data)[offset]
                                                    : static_cast<const double*>(pool_.data)[offset]);
  }

  PoolView pool_;
  Cells cells_;
  Indices columns_;
  Vector scales_;
  std::vector<Indices> touched_;
  Vector strides_;
};

}  // namespace phidesign
