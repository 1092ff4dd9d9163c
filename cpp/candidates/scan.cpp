#include "candidates/scan.hpp"

#include <algorithm>
#include <cmath>
#include <mutex>

#include "base/random.hpp"
#include "candidates/tuning.hpp"

namespace phidesign {
namespace {

// Calls visit(share, block) on every block, and on those of one share in order.
template <class Visit>
void for_each_block(const PoolView& pool, Index threads, const Poll& poll, const Visit& visit) {
  const Index shares = tuning::share_count(pool.rows, pool.columns);
  std::atomic<Index> next{0};
  StopToken stop;
  run_workers(std::min(threads, shares), stop, poll, [&] {
    RowBlock block(pool);
    for (Index share = next++; share < shares; share = next++) {
      const Index end = pool.rows * (share + 1) / shares;
      for (Index first = pool.rows * share / shares; first < end && !stop.due(); first += RowBlock::kRows) {
        block.read(first, std::min(RowBlock::kRows, end - first));
        visit(share, block);
      }
    }
  });
}

// A factor cut into strips of columns. Each is small enough to stay in the nearest cache while a block of
// rows passes, and ends at its last row that is not zero, which halves the work for a triangular factor.
class PackedFactor {
 public:
  explicit PackedFactor(const Matrix& projection) {
    for (Index first = 0; first < projection.rows(); first += kStripWidth) {
      const auto columns = projection.middleRows(first, std::min(kStripWidth, projection.rows() - first));
      Index depth = columns.cols();
      while (depth > 0 && columns.col(depth - 1).isZero(0)) --depth;
      strips_.emplace_back().assign(columns.leftCols(depth).transpose());
    }
  }

  // Calls take(row, score) for each row of a block.
  template <class Take>
  void score(const RowBlock& block, const Take& take) const {
    constexpr Index kTiles = RowBlock::kRows / kTileRows;
    std::array<Wide, RowBlock::kRows> squares{};
    for (Index s = 0; s < length(strips_); ++s) {
      for (Index i = 0; i < block.count; i += kTileRows) {
        block.prefetch(s * kTiles + i / kTileRows, length(strips_) * kTiles);
        multiply_strip(block.values[i], block.values.stride(), 1, strips_[s], strips_[s].rows(), 0,
                       [&](Index r, Index /*pack*/, Wide sum) { squares[i + r] += sum * sum; });
      }
    }
    for (Index i = 0; i < block.count; ++i) {
      using Lanes = Eigen::Matrix<double, kWideLanes, 1>;
      take(block.first + i, Lanes::Map(reinterpret_cast<const double*>(&squares[i])).sum());
    }
  }

 private:
  static constexpr Index kStripWidth = 3 * kWideLanes;

  std::vector<Slab> strips_;
};

// The best rows seen so far, by their keys.
class Entering {
 public:
  struct Entry {
    double key, score;
    Index row;

    bool operator<(const Entry& other) const { return key != other.key ? key > other.key : row < other.row; }
  };

  explicit Entering(Index count) : count_(count) {}

  // No key below this can still enter.
  [[nodiscard]] double threshold() const { return threshold_.load(std::memory_order_relaxed); }

  void offer(const Entry* entries, Index count) {
    const std::scoped_lock lock(mutex_);
    entries_.insert(entries_.end(), entries, entries + count);
    if (length(entries_) >= 2 * count_) prune();
  }

  Scored finish() {
    if (length(entries_) > count_) prune();
    std::sort(entries_.begin(), entries_.end());
    Scored scored{Indices(entries_.size()), Vector(length(entries_))};
    for (Index i = 0; i < length(entries_); ++i) {
      scored.rows[i] = entries_[i].row;
      scored.scores(i) = entries_[i].score;
    }
    return scored;
  }

 private:
  void prune() {
    std::nth_element(entries_.begin(), entries_.begin() + count_ - 1, entries_.end());
    entries_.resize(count_);
    threshold_.store(entries_.back().key, std::memory_order_relaxed);
  }

  Index count_;
  std::mutex mutex_;
  std::vector<Entry> entries_;
  std::atomic<double> threshold_{-kInfinity};
};

}  // namespace

Survey survey_pool(const PoolView& pool, Index threads, const Poll& poll) {
  const Index d = pool.columns;
  // The upper triangle of U^T U, with room for a whole last tile, and then a row of peaks.
  const Index peak_row = d + kTileRows;
  std::vector<Slab> parts(tuning::share_count(pool.rows, pool.columns));
  for (Slab& part : parts) part.zero(peak_row + 1, d);
  for_each_block(pool, threads, poll, [&](Index share, const RowBlock& block) {
    Slab& part = parts[share];
    const Slab& values = block.values;
    for (Index a = 0; a < d; a += kTileRows) {
      block.prefetch(a / kTileRows, (d + kTileRows - 1) / kTileRows);
      multiply_strip(values[0] + a, 1, values.stride(), values, block.count, a / kWideLanes,
                     [&](Index r, Index pack, Wide sum) { part.row(a + r)[pack] += sum; });
    }
    for (Index pack = 0; pack < values.packs(); ++pack) {
      Wide high = part.row(peak_row)[pack], low = -high;
      for (Index i = 0; i < block.count; ++i) {
        high = larger(values.row(i)[pack], high);
        low = smaller(values.row(i)[pack], low);
      }
      part.row(peak_row)[pack] = larger(high, -low);
    }
  });
  Survey total{Vector::Zero(d), Matrix::Zero(d, d)};
  for (const Slab& part : parts) {
    for (Index a = 0; a < d; ++a) {
      total.peaks(a) = std::max(total.peaks(a), part[peak_row][a]);
      for (Index b = a; b < d; ++b) total.gram(b, a) = total.gram(a, b) += part[a][b];
    }
  }
  return total;
}

Scored best_scores(const PoolView& pool, const Matrix& projection, Index count, std::uint64_t seed,
                   Index threads, const Poll& poll) {
  const PackedFactor factor(projection);
  Entering entering(count);
  for_each_block(pool, threads, poll, [&](Index /*share*/, const RowBlock& block) {
    const double threshold = entering.threshold();
    std::array<Entering::Entry, RowBlock::kRows> hopefuls;  // NOLINT(*-member-init): filled before it is read
    Index found = 0;
    factor.score(block, [&](Index row, double score) {
      if (score * (1 + kScoreTie) < threshold) return;
      const double key = score * (1 + kScoreTie * Random(seed, row).uniform());
      if (!(key < threshold)) hopefuls[found++] = {std::isnan(key) ? kInfinity : key, score, row};
    });
    if (found > 0) entering.offer(hopefuls.data(), found);
  });
  return entering.finish();
}

void all_scores(const PoolView& pool, const Matrix& projection, double* scores, Index threads,
                const Poll& poll) {
  const PackedFactor factor(projection);
  for_each_block(pool, threads, poll, [&](Index /*share*/, const RowBlock& block) {
    factor.score(block, [&](Index row, double score) { scores[row] = score; });
  });
}

}  // namespace phidesign
