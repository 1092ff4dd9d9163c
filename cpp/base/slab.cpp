#include "base/slab.hpp"

#include <array>

namespace phidesign {
namespace {

// So many rows and packs of the product are summed in registers at once.
template <Index Rows, Index Packs>
void combine_tile(const Weights& weights, const Slab& terms, Index row, Index pack, Slab& out) {
  std::array<Wide, Rows * Packs> sums;  // NOLINT(*-member-init): zeroing it whole would keep it in memory
#pragma GCC unroll 16
  for (Index i = 0; i < Rows * Packs; ++i) sums[i] = Wide{};
  const Index first = weights.triangular ? row : weights.first, packs = out.packs();
  const Wide* values = terms.row(first) + pack;
  const double* column = weights.entries + row * weights.row_step + first * weights.term_step;
  for (Index term = first; term < weights.last;
       ++term, values += terms.packs(), column += weights.term_step) {
#pragma GCC unroll 16
    for (Index i = 0; i < Rows * Packs; ++i)
      sums[i] += column[i / Packs * weights.row_step] * values[i % Packs];
  }
  Wide* corner = out.row(row) + pack;
#pragma GCC unroll 16
  for (Index i = 0; i < Rows * Packs; ++i) corner[i / Packs * packs + i % Packs] = sums[i];
}

template <Index Packs>
void combine_strip(const Weights& weights, const Slab& terms, Index pack, Slab& out) {
  Index row = 0;
  for (; row + 4 <= weights.count; row += 4) combine_tile<4, Packs>(weights, terms, row, pack, out);
  for (; row + 2 <= weights.count; row += 2) combine_tile<2, Packs>(weights, terms, row, pack, out);
  if (row < weights.count) combine_tile<1, Packs>(weights, terms, row, pack, out);
}

}  // namespace

void combine(const Weights& weights, const Slab& terms, Slab& out, Index packs) {
  out.shape(weights.count, packs == kNone ? terms.columns() : packs * kWideLanes);
  Index pack = 0;
  // Only AVX-512 has the registers for sixteen sums. A single row needs as many to keep the processor busy.
  for (; (kWideLanes == 8 || weights.count == 1) && pack + 4 <= out.packs(); pack += 4) {
    combine_strip<4>(weights, terms, pack, out);
  }
  for (; pack + 2 <= out.packs(); pack += 2) combine_strip<2>(weights, terms, pack, out);
  if (pack < out.packs()) combine_strip<1>(weights, terms, pack, out);
}

double inner_product(const Slab& a, const Slab& b, Index rows) {
  Wide sum{};
  for (Index i = 0; i < rows * a.packs(); ++i) sum += a.row(0)[i] * b.row(0)[i];
  return sum_of(sum);
}

}  // namespace phidesign
