#pragma once

#include <algorithm>
#include <array>

#include "base/slab.hpp"

namespace phidesign {

// An n x d array of floats or doubles, read in place. Strides are in elements.
struct PoolView {
  const void* data;
  bool single_precision;
  Index rows, columns, row_stride, column_stride;
};

// Both passes are thin matrix products, for which a general routine spends most of its time packing. This
// kernel keeps kTileRows x Packs sums in registers, and calls take(r, pack, sum) for each of
//   sum = sum_t left[r * across + t * along] * right(t, pack),   t < depth,   first <= pack < first + Packs.
constexpr Index kTileRows = 4;

template <Index Packs, class Take>
void multiply_tile(const double* left, Index across, Index along, const Slab& right, Index depth, Index first,
                   const Take& take) {
  std::array<std::array<Wide, Packs>, kTileRows> sums{};
  for (Index t = 0; t < depth; ++t) {
    const Wide* packs = right.row(t) + first;
    for (Index r = 0; r < kTileRows; ++r) {
      for (Index c = 0; c < Packs; ++c) sums[r][c] += left[r * across + t * along] * packs[c];
    }
  }
  for (Index r = 0; r < kTileRows; ++r) {
    for (Index c = 0; c < Packs; ++c) take(r, first + c, sums[r][c]);
  }
}

// Calls `multiply_tile` for every pack from `first` on.
template <class Take>
void multiply_strip(const double* left, Index across, Index along, const Slab& right, Index depth,
                    Index first, const Take& take) {
  for (; right.packs() - first >= 3; first += 3)
    multiply_tile<3>(left, across, along, right, depth, first, take);
  if (right.packs() - first == 2) multiply_tile<2>(left, across, along, right, depth, first, take);
  if (right.packs() - first == 1) multiply_tile<1>(left, across, along, right, depth, first, take);
}

// A few rows of the pool at a time, as doubles.
class RowBlock {
 public:
  static constexpr Index kRows = 16 * kTileRows;

  // A tile may read past the last row, so there is a spare one.
  explicit RowBlock(const PoolView& pool) : pool_(pool) { values.zero(kRows + 1, pool.columns); }

  void read(Index from, Index rows) {
    first = from;
    count = rows;
    pool_.single_precision ? gather<float>() : gather<double>();
  }

  // Asks for one of `parts` equal parts of the next block, so that memory works while the processor does.
  void prefetch(Index part, Index parts) const {
    if (pool_.column_stride != 1 || pool_.row_stride != pool_.columns || first + 2 * kRows > pool_.rows)
      return;
    const Index row_bytes = pool_.columns * (pool_.single_precision ? 4 : 8);
    const char* next = static_cast<const char*>(pool_.data) + (first + kRows) * row_bytes;
    const Index end = kRows * row_bytes * (part + 1) / parts;
    for (Index byte = kRows * row_bytes * part / parts; byte < end; byte += 64)
      __builtin_prefetch(next + byte, 0, 2);
  }

  Index first = 0;
  Index count = 0;
  Slab values;

 private:
  template <class Scalar>
  void gather() {
    for (Index i = 0; i < count; ++i) {
      const Scalar* source = static_cast<const Scalar*>(pool_.data) + (first + i) * pool_.row_stride;
      double* target = values[i];
      if (pool_.column_stride == 1) {
        std::copy_n(source, pool_.columns, target);
      } else {
        for (Index a = 0; a < pool_.columns; ++a) target[a] = source[a * pool_.column_stride];
      }
    }
  }

  PoolView pool_;
};

}  // namespace phidesign
