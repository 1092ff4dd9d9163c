#pragma once

#include <algorithm>
#include <array>

#include "base/pack.hpp"

namespace phidesign {

// An n x d array of floats or doubles, read in place. Strides are in elements.
struct PoolView {
  const void* data;
  bool single_precision;
  Index rows, columns, row_stride, column_stride;
};

using DoublePack = double __attribute__((vector_size(sizeof(Pack))));
constexpr Index kDoubleLanes = kLanes / 2;

// A matrix of doubles whose rows are padded with zeros to whole packs. A tile may read one pack past its end.
class PaddedRows {
 public:
  PaddedRows(Index rows, Index columns)
      : packs_((columns + kDoubleLanes - 1) / kDoubleLanes), data_(rows * packs_ + 1) {}

  [[nodiscard]] Index packs() const { return packs_; }
  [[nodiscard]] Index stride() const { return packs_ * kDoubleLanes; }
  [[nodiscard]] DoublePack* packed(Index row) { return &data_[row * packs_]; }
  [[nodiscard]] const DoublePack* packed(Index row) const { return &data_[row * packs_]; }
  [[nodiscard]] double* row(Index row) { return reinterpret_cast<double*>(packed(row)); }
  [[nodiscard]] const double* row(Index row) const { return reinterpret_cast<const double*>(packed(row)); }

 private:
  Index packs_;
  std::vector<DoublePack> data_;
};

// Both passes are thin matrix products, for which a general routine spends most of its time packing. This
// kernel keeps kTileRows x Packs sums in registers, and calls take(r, pack, sum) for each of
//   sum = sum_t left[r * across + t * along] * right(t, pack),   t < depth,   first <= pack < first + Packs.
constexpr Index kTileRows = 4;

template <Index Packs, class Take>
void multiply_tile(const double* left, Index across, Index along, const PaddedRows& right, Index depth,
                   Index first, const Take& take) {
  std::array<std::array<DoublePack, Packs>, kTileRows> sums{};
  for (Index t = 0; t < depth; ++t) {
    const DoublePack* packs = right.packed(t) + first;
    for (Index r = 0; r < kTileRows; ++r) {
      for (Index c = 0; c < Packs; ++c) sums[r][c] += left[r * across + t * along] * packs[c];
    }
  }
  for (Index r = 0; r < kTileRows; ++r) {
    for (Index c = 0; c < Packs; ++c) take(r, first + c, sums[r][c]);
  }
}

// The same for every pack from `first` on.
template <class Take>
void multiply_strip(const double* left, Index across, Index along, const PaddedRows& right, Index depth,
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

  explicit RowBlock(const PoolView& pool) : values(kRows, pool.columns), pool_(pool) {}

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
  PaddedRows values;

 private:
  template <class Scalar>
  void gather() {
    for (Index i = 0; i < count; ++i) {
      const Scalar* source = static_cast<const Scalar*>(pool_.data) + (first + i) * pool_.row_stride;
      double* target = values.row(i);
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
