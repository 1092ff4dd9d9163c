#include "search/kernels/swap_table.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "search/moves/penalties.hpp"

namespace phidesign {
namespace {

// The table's rows are made in groups, which leave room for a whole last stretch of a scan, of closed slots.
constexpr Index kGroup = 8, kStretch = kGroup / 2;
// Far beyond any term of an open slot.
constexpr float kFar = 1e25F;

// Applies a matrix to packed points, kGroup rows at a time.
class PackedMatrix {
 public:
  explicit PackedMatrix(const Matrix& matrix)
      : groups_((matrix.rows() + kGroup - 1) / kGroup),
        width_(matrix.cols()),
        data_(groups_ * kGroup * width_) {
    for (Index a = 0; a < width_; ++a) {
      for (Index row = 0; row < matrix.rows(); ++row) {
        data_[(row / kGroup * width_ + a) * kGroup + row % kGroup] = static_cast<float>(matrix(row, a));
      }
    }
  }

  [[nodiscard]] Index padded_rows() const { return groups_ * kGroup; }

  void apply(const PackedPoints& points, Index block, Pack* out) const {
    for (Index group = 0; group < groups_; ++group) {
      points.project<kGroup>(block, &data_[group * width_ * kGroup], out + group * kGroup);
    }
  }

  [[nodiscard]] Pack squared_norms(const PackedPoints& points, Index block) const {
    Pack sum{};
    std::array<Pack, kGroup> part;  // NOLINT(*-member-init): filled before it is read
    for (Index group = 0; group < groups_; ++group) {
      points.project<kGroup>(block, &data_[group * width_ * kGroup], part.data());
      for (const Pack& value : part) sum += value * value;
    }
    return sum;
  }

 private:
  Index groups_, width_;
  std::vector<float> data_;
};

// The three matrices that turn a block of candidates into its b, its e, and its G and F.
struct TableBuilder {
  TableBuilder(const Matrix& runs, const Information::Inverse& inverse)
      : weighted_root(inverse.surrogate.determinant() ? Matrix(0, runs.rows()) : inverse.weighted_root),
        whitened(product(inverse.root, runs)),
        weighted(product(weighted_root, runs)),
        leverage(inverse.root),
        energy(weighted_root),
        entries(entry_rows(inverse.root)) {}

  [[nodiscard]] Matrix entry_rows(const Matrix& root) const {
    Matrix plain = product(whitened.transpose(), root);
    if (weighted_root.size() == 0) return plain;
    Matrix both(2 * plain.rows(), plain.cols());
    both(Eigen::seqN(0, plain.rows(), 2), Eigen::all) = plain;
    both(Eigen::seqN(1, plain.rows(), 2), Eigen::all) = product(weighted.transpose(), weighted_root);
    return both;
  }

  Matrix weighted_root, whitened, weighted;
  PackedMatrix leverage, energy, entries;
};

}  // namespace

SwapTable::SwapTable(const Problem& /*problem*/, const Matrix& points, Indices slots)
    : points_(&points),
      packed_(points),
      slots_(std::move(slots)),
      slot_open_(slots_.size(), 1),
      slot_terms_((slots_.size() + kStretch - 1) / kStretch * kStretch),
      column_terms_(packed_.blocks()),
      coefficients_(4 * points.rows()) {
  for (Index column = points.cols(); column < packed_.blocks() * kLanes; ++column)
    set_column_open(column, false);
}

void SwapTable::set_column_open(Index column, bool open) {
  unsigned& lanes = column_terms_[column / kLanes].open;
  const unsigned bit = 1U << static_cast<unsigned>(column % kLanes);
  lanes = open ? lanes | bit : lanes & ~bit;
}

void SwapTable::rebuild(const Information& information) {
  const TableBuilder builder((*points_)(Eigen::all, slots_), information.part());
  trace_ = !information.determinant();
  relative_ = 1;
  stride_ = builder.entries.padded_rows();
  entries_.resize(packed_.blocks() * stride_);
  for (Index block = 0; block < packed_.blocks(); ++block) {
    ColumnTerms& column = column_terms_[block];
    column.leverage = builder.leverage.squared_norms(packed_, block);
    column.energy = builder.energy.squared_norms(packed_, block);
    builder.entries.apply(packed_, block, &entries_[block * stride_]);
  }
  std::fill(slot_terms_.begin(), slot_terms_.end(), SlotTerms{});
}

// With y_j = a^T v_j and z_j = q^T v_j for each of the two rows,
//   G_ij -= sum sigma y_i y_j,     F_ij -= sum sigma (y_i z_j + z_i y_j).
void SwapTable::follow(const Swap& swap, const Information& information) {
  const Information::Inverse& inverse = information.part();
  const Index width = trace_ ? 4 : 2;
  for (Index t = 0; t < width; ++t) {
    const double* direction = t < 2 ? &inverse.a(0, t) : &inverse.q(0, t - 2);
    for (Index a = 0; a < points_->rows(); ++a)
      coefficients_[a * width + t] = static_cast<float>(direction[a]);
  }
  const auto sigma0 = static_cast<float>(inverse.sigmas(0)), sigma1 = static_cast<float>(inverse.sigmas(1));
  const auto half_fall = static_cast<float>(inverse.falls(0) / 2);
  relative_ = static_cast<float>(inverse.trace);

  for (Index block = 0; block < packed_.blocks(); ++block) {
    ColumnTerms& c = column_terms_[block];
    std::array<Pack, 4> terms{};
    // The slot's row is first set to the new run's old entries, and is then updated like any other.
    if (trace_) {
      packed_.project<4>(block, coefficients_.data(), terms.data());
      entries_[block * stride_ + 2 * swap.slot] = terms[0];
      entries_[block * stride_ + 2 * swap.slot + 1] = terms[2] + half_fall * terms[0];
    } else {
      packed_.project<2>(block, coefficients_.data(), terms.data());
      entries_[block * stride_ + swap.slot] = terms[0];
    }
    const auto [y0, y1, z0, z1] = terms;
    c.y0 = y0, c.y1 = y1, c.z0 = z0, c.z1 = z1;
    c.leverage -= sigma0 * y0 * y0 + sigma1 * y1 * y1;
    c.energy -= 2 * (sigma0 * y0 * z0 + sigma1 * y1 * z1);
  }

  slots_[swap.slot] = swap.column;
  for (Index slot = 0; slot < length(slots_); ++slot) {
    const ColumnTerms& c = column_terms_[slots_[slot] / kLanes];
    const Index lane = slots_[slot] % kLanes;
    slot_terms_[slot] = {
        sigma0 * c.y0[lane], sigma1 * c.y1[lane], sigma0 * c.z0[lane], sigma1 * c.z1[lane], 0, 0};
  }
}

const std::vector<Swap>& SwapTable::scan(Index count, const Penalties* penalties) {
  // A closed slot gets terms under which every margin is far above 0, or with penalties NaN.
  const float unpenalised = trace_ ? 0 : -kFar;
  const float closed = penalties == nullptr ? unpenalised : kClosed;
  for (std::size_t slot = 0; slot < slot_terms_.size(); ++slot) {
    SlotTerms& s = slot_terms_[slot];
    s.shrunk = closed, s.energy = kFar;
    if (slot >= slots_.size() || slot_open_[slot] == 0) continue;
    const auto column = static_cast<std::size_t>(slots_[slot]);
    const ColumnTerms& c = column_terms_[column / kLanes];
    s.shrunk = 1 - c.leverage[column % kLanes], s.energy = c.energy[column % kLanes];
  }
  best_.clear();
  wanted_ = count;
  penalties_ = penalties;
  if (penalties == nullptr) {
    threshold_ = trace_ ? 1 / kLeastRatio : kLeastRatio;
    trace_ ? scan_all<true, false>() : scan_all<false, false>();
  } else {
    threshold_ = 1e20F;
    trace_ ? scan_all<true, true>() : scan_all<false, true>();
  }
  std::fill(slot_terms_.begin(), slot_terms_.end(), SlotTerms{});
  return best_;
}

// The hot loop. It never divides, and branches once for a stretch of slots: on the signs of margins that are
// below 0 where a swap beats the threshold t. The rare winner goes to `offer`.
template <bool Trace, bool Penalised>
void SwapTable::scan_all() {
  constexpr Index kRows = Trace ? 2 : 1;
  const float per_trace = 1 / relative_;
  const Index slots = length(slots_);
  const SlotTerms* terms = slot_terms_.data();
  for (Index block = 0; block < packed_.blocks(); ++block) {
    // A copy of the whole would pass through the stack.
    const ColumnTerms& c = column_terms_[block];
    const Pack y0 = c.y0, y1 = c.y1, z0 = c.z0, z1 = c.z1, energy = c.energy, grown = 1 + c.leverage;
    const unsigned open = c.open;
    Pack* entries = &entries_[block * stride_];
    const auto updated_margin = [&](Index slot, Pack t) {
      const SlotTerms& s = terms[slot];
      Pack* entry = &entries[kRows * slot];
      const Pack g = entry[0] - s.y0 * y0 - s.y1 * y1;
      const Pack f = Trace ? entry[kRows - 1] - s.y0 * z0 - s.y1 * z1 - s.z0 * y0 - s.z1 * y1 : g;
      Pack margin = t - s.shrunk * grown - g * g;
      if constexpr (Penalised) {
        const auto [factor, penalty] = penalties_->charge(std::min(slot, slots - 1), block);
        const Pack ratio = s.shrunk * grown + g * g;
        const Pack rise = s.energy * grown - s.shrunk * energy - (g + g) * f;
        margin = (Trace ? (ratio + rise * per_trace) * factor : factor) - (t - penalty) * ratio;
        margin = margin < 0 ? margin : Pack{};
      } else if constexpr (Trace) {
        // Half of rise - t r, with the terms that are the same for every slot gathered.
        margin = s.energy * (grown / 2) - s.shrunk * ((energy + t * grown) / 2) - g * (f + t / 2 * g);
      }
      entry[0] = g, entry[kRows - 1] = f;
      return margin;
    };
    // `offer` is called outside the inner loop, so that the registers need not be saved around it.
    for (Index first = 0; first < slots; first += kStretch) {
      const Pack threshold = Pack{} + threshold_;
      std::array<Pack, kStretch> margins;  // NOLINT(*-member-init): filled before it is read
      for (; first < slots; first += kStretch) {
        Signs signs;
#pragma GCC unroll 4
        for (Index i = 0; i < kStretch; ++i) signs.add(margins[i] = updated_margin(first + i, threshold));
        if ((signs.negative() & open) != 0) break;
      }
      if (first >= slots) break;
      std::array<unsigned, kStretch> lanes{};
#pragma GCC unroll 4
      for (Index i = 0; i < kStretch; ++i) lanes[i] = less_mask(margins[i], Pack{}) & open;
      for (Index i = 0; i < kStretch && first + i < slots; ++i) {
        if (lanes[i] != 0) offer<Trace, Penalised>(first + i, block, lanes[i]);
      }
    }
  }
}

// Without penalties, swaps are ranked by the change in the trace, or by minus the ratio of determinants.
template <bool Trace, bool Penalised>
void SwapTable::offer(Index slot, Index block, unsigned lanes) {
  const SlotTerms& s = slot_terms_[slot];
  const ColumnTerms& c = column_terms_[block];
  const Pack* entry = &entries_[block * stride_ + (Trace ? 2 * slot : slot)];
  const Pack g = entry[0], grown = 1 + c.leverage;
  const Pack ratio = s.shrunk * grown + g * g;
  const Pack plain = Trace ? (s.energy * grown - s.shrunk * c.energy - 2 * g * entry[1]) / ratio : -ratio;
  const Pack change = Trace ? plain / relative_ : 1 / ratio - 1;
  Pack rank = plain;
  if constexpr (Penalised) {
    const auto [factor, penalty] = penalties_->charge(slot, block);
    rank = (1 + change) * factor + penalty;
  }
  // b_i + b_j - 2 |G_ij| vanishes for v_j = +-v_i, and such a swap would change nothing.
  const Pack both = grown - s.shrunk;
  const unsigned moving = less_mask(2e-5F * both, both - 2 * (g < 0 ? -g : g));
  lanes &= less_mask(Pack{} + kLeastRatio, ratio) & (Penalised ? ~0U : moving);
  for (;; lanes &= lanes - 1) {
    if (length(best_) == wanted_) lanes &= less_mask(rank, Pack{} + best_.back().rank);
    if (lanes == 0) return;
    const int lane = __builtin_ctz(lanes);
    const Index column = block * kLanes + lane;
    const bool idle = (moving >> static_cast<unsigned>(lane) & 1U) == 0 || column == slots_[slot];
    if (idle && (!Penalised || penalties_->alike(column, slots_[slot]))) continue;
    keep_among(best_, wanted_, {change[lane], slot, column, rank[lane]});
    // Ties are common on a grid, and rounding in the margin must not make each a winner.
    if (length(best_) == wanted_) threshold_ = best_.back().rank * (Trace || Penalised ? 1 : -1.0000002F);
  }
}

void keep_among(std::vector<Swap>& best, Index wanted, const Swap& swap) {
  if (length(best) < wanted) {
    best.push_back(swap);
  } else if (swap.rank >= best.back().rank) {
    return;
  }
  auto place = best.end() - 1;
  for (; place != best.begin() && swap.rank < (place - 1)->rank; --place) *place = *(place - 1);
  *place = swap;
}

std::vector<float> SwapTable::best_changes(const Problem& problem, const Indices& runs,
                                           const Information& information) {
  const PackedPoints& candidates = problem.list->packed;
  const TableBuilder builder(problem.list->points(Eigen::all, runs), information.part());
  const Eigen::VectorXf shrunk = (1 - builder.whitened.colwise().squaredNorm().array()).cast<float>();
  const Eigen::VectorXf run_energy = builder.weighted.colwise().squaredNorm().cast<float>();
  const bool trace = !information.determinant();
  Packs entries(builder.entries.padded_rows());
  std::vector<float> changes;
  changes.reserve(candidates.blocks() * kLanes);
  for (Index block = 0; block < candidates.blocks(); ++block) {
    const Pack grown = 1 + builder.leverage.squared_norms(candidates, block);
    const Pack energy = builder.energy.squared_norms(candidates, block);
    builder.entries.apply(candidates, block, entries.data());
    // The best so far is top / bottom, compared by cross-multiplying.
    Pack top = Pack{} + 1;
    Pack bottom = Pack{} + kLeastRatio;
    for (Index i = 0; i < length(runs); ++i) {
      const Pack g = entries[trace ? 2 * i : i];
      const Pack ratio = shrunk(i) * grown + g * g;
      const Pack change =
          trace ? run_energy(i) * grown - shrunk(i) * energy - 2 * g * entries[2 * i + 1] : 1 - ratio;
      const auto better = (change * bottom < top * ratio) & (ratio > kLeastRatio);
      top = better ? change : top;
      bottom = better ? ratio : bottom;
    }
    const Pack best = top / bottom;
    for (Index lane = 0; lane < kLanes; ++lane)
      changes.push_back(std::isnan(best[lane]) ? 1 / kLeastRatio : best[lane]);
  }
  return changes;
}

}  // namespace phidesign
