#pragma once

// Small tables of doubles whose rows fill whole vector registers. On a dozen columns, Eigen's products spend
// most of their time setting up.

#include <algorithm>

#include "base/pack.hpp"

namespace phidesign {

constexpr Index kWideLanes = kLanes / 2;

using Wide = double __attribute__((vector_size(kLanes * sizeof(float))));
using WideBits = decltype(Wide{} < Wide{});

inline Wide spread(double value) { return Wide{} + value; }
inline Wide larger(Wide a, Wide b) { return a > b ? a : b; }
inline Wide smaller(Wide a, Wide b) { return a < b ? a : b; }

inline WideBits lane_numbers() {
  WideBits numbers{};
  for (Index lane = 0; lane < kWideLanes; ++lane) numbers[lane] = lane;
  return numbers;
}

// A pack that has this value in one lane, and zeros elsewhere.
inline Wide in_lane(Index lane, double value) { return lane_numbers() == lane ? spread(value) : Wide{}; }

inline double sum_of(Wide pack) {
#if defined(__AVX512F__)
  return _mm512_reduce_add_pd(pack);
#elif defined(__AVX__)
  return (pack[0] + pack[2]) + (pack[1] + pack[3]);
#else
  return pack[0] + pack[1];
#endif
}

inline double largest_of(Wide pack) {
#if defined(__AVX512F__)
  return _mm512_reduce_max_pd(pack);
#elif defined(__AVX__)
  return std::max(std::max<double>(pack[0], pack[2]), std::max<double>(pack[1], pack[3]));
#else
  return std::max<double>(pack[0], pack[1]);
#endif
}

// Finds the largest of some keys, to nine digits. Each key carries its place in its last bits.
class Largest {
 public:
  static constexpr Index kMostKeys = 1U << 20U;
  // A key that is never chosen.
  static constexpr double kOut = -1e300;

  void take(Wide keys) {
    best_ = larger(reinterpret_cast<Wide>((reinterpret_cast<WideBits>(keys) & -kMostKeys) | places_), best_);
    places_ += kWideLanes;
  }

  [[nodiscard]] Index place() const {
    const double best = largest_of(best_);
    return best > kOut / 2 ? (reinterpret_cast<WideBits>(Wide{best}) & (kMostKeys - 1))[0] : kNone;
  }

 private:
  Wide best_ = spread(kOut);
  WideBits places_ = lane_numbers();
};

// A matrix of doubles whose rows are padded with zeros to whole packs.
class Slab {
 public:
  // Entries keep no meaning, but those past the last column are zeros.
  void shape(Index rows, Index columns) {
    rows_ = rows;
    columns_ = columns;
    packs_ = (columns + kWideLanes - 1) / kWideLanes;
    if (length(data_) < rows * packs_) data_.resize(rows * packs_);
    for (Index a = 1; a <= rows && packs_ > 0; ++a) data_[a * packs_ - 1] = Wide{};
  }

  void zero(Index rows, Index columns) {
    shape(rows, columns);
    std::fill_n(data_.begin(), rows * packs_, Wide{});
  }

  void assign(const MatrixView& matrix) {
    shape(matrix.rows(), matrix.cols());
    view() = matrix;
  }

  void swap_columns(Index a, Index b) {
    for (Index i = 0; i < rows_; ++i) std::swap((*this)[i][a], (*this)[i][b]);
  }

  [[nodiscard]] Index rows() const { return rows_; }
  [[nodiscard]] Index columns() const { return columns_; }
  [[nodiscard]] Index packs() const { return packs_; }
  [[nodiscard]] Index stride() const { return packs_ * kWideLanes; }

  Wide* row(Index a) { return data_.data() + a * packs_; }
  [[nodiscard]] const Wide* row(Index a) const { return data_.data() + a * packs_; }
  double* operator[](Index a) { return reinterpret_cast<double*>(row(a)); }
  const double* operator[](Index a) const { return reinterpret_cast<const double*>(row(a)); }

  using RowMajor = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
  Eigen::Map<RowMajor, 0, Eigen::OuterStride<>> view() { return {(*this)[0], rows_, columns_, stride()}; }
  [[nodiscard]] Eigen::Map<const RowMajor, 0, Eigen::OuterStride<>> view() const {
    return {(*this)[0], rows_, columns_, stride()};
  }

 private:
  std::vector<Wide> data_;
  Index rows_ = 0, columns_ = 0, packs_ = 0;
};

// The left side of a product: some of a slab's rows, or of its columns.
struct Weights {
  const double* entries;
  Index count, row_step, term_step;
  // Whether the entries before the diagonal are zeros.
  bool triangular;
  // The terms that have weight.
  Index first, last;

  static Weights rows_of(const Slab& slab, Index count, bool triangular = false) {
    return {slab[0], count, slab.stride(), 1, triangular, 0, slab.columns()};
  }
  static Weights columns_of(const Slab& slab, Index count, Index from = 0) {
    return {slab[0] + from, count, 1, slab.stride(), false, 0, slab.rows()};
  }
};

// out = weights * terms, for all the terms' columns or for so many packs of them.
void combine(const Weights& weights, const Slab& terms, Slab& out, Index packs = kNone);

// The sum of the products of two slabs' entries, in so many rows.
double inner_product(const Slab& a, const Slab& b, Index rows);

}  // namespace phidesign
