#pragma once

#include "base/pack.hpp"

namespace phidesign {

// Points of d coordinates, stored so that one pack holds one coordinate of kLanes points.
class PackedPoints {
 public:
  PackedPoints() = default;

  template <class Columns>
  explicit PackedPoints(const Columns& points)
      : dimension_(points.rows()),
        blocks_((points.cols() + kLanes - 1) / kLanes),
        data_(blocks_ * dimension_) {
    for (Index j = 0; j < points.cols(); ++j) {
      for (Index a = 0; a < dimension_; ++a) {
        data_[j / kLanes * dimension_ + a][j % kLanes] = static_cast<float>(points(a, j));
      }
    }
  }

  [[nodiscard]] Index blocks() const { return blocks_; }

  // The coordinates of one block's points.
  [[nodiscard]] const Pack* coordinates(Index block) const { return &data_[block * dimension_]; }

  // out[t] = sum_a coefficients[a * Count + t] * (coordinate a), for the points of one block.
  template <int Count>
  void project(Index block, const float* coefficients, Pack* out) const {
    // A sum waits for its last term, so with few of them the coordinates are dealt to several.
    constexpr Index kParts = Count < 8 ? 8 / Count : 1;
    const Pack* points = coordinates(block);
    Pack sums[kParts][Count] = {};  // NOLINT(*-avoid-c-arrays): stays in registers
    const auto add = [&](Index a, Index part) {
      for (int t = 0; t < Count; ++t) sums[part][t] += points[a] * coefficients[a * Count + t];
    };
    Index a = 0;
    for (; a + kParts <= dimension_; a += kParts) {
      for (Index part = 0; part < kParts; ++part) add(a + part, part);
    }
    for (; a < dimension_; ++a) add(a, 0);
    for (int t = 0; t < Count; ++t) {
      for (Index part = 1; part < kParts; ++part) sums[0][t] += sums[part][t];
      out[t] = sums[0][t];
    }
  }

 private:
  Index dimension_ = 0;
  Index blocks_ = 0;
  Packs data_;
};

}  // namespace phidesign
