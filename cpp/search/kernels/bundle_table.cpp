#include "search/kernels/bundle_table.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "search/kernels/bundle_swap.hpp"
#include "search/moves/penalties.hpp"
#include "search/tuning/settings.hpp"

namespace phidesign {
namespace {

// out[t] = column t of `columns` times the row of `width` coordinates at `row`, for so many columns.
void project_row(const Pack* row, const float* columns, Index width, Index count, Pack* out) {
  Index t = 0;
  for (; t + 4 <= count; t += 4) {
    std::array<Pack, 4> sums{};
    for (Index a = 0; a < width; ++a) {
      for (Index u = 0; u < 4; ++u) sums[u] += row[a] * columns[(t + u) * width + a];
    }
    std::copy(sums.begin(), sums.end(), out + t);
  }
  for (; t < count; ++t) {
    Pack sum{};
    for (Index a = 0; a < width; ++a) sum += row[a] * columns[t * width + a];
    out[t] = sum;
  }
}

// The lower triangle of the r x r matrix with these entries is added to `forms`, which moves past it.
template <class Entry>
void add_triangle(Pack*& forms, Index depth, Index terms, const Entry& entry) {
  for (Index a = 0; a < depth; ++a) {
    for (Index b = 0; b <= a; ++b) {
      Pack sum{};
      for (Index t = 0; t < terms; ++t) sum += entry(a * terms + t, b * terms + t, t);
      *forms++ += sum;
    }
  }
}

}  // namespace

BundleTable::BundleTable(const Problem& problem, const MatrixView& points, Indices slots,
                         const PackedPoints* packed)
    : problem_(&problem),
      points_(points),
      shared_(packed),
      window_(packed == nullptr ? PackedPoints(points) : PackedPoints()),
      slots_(std::move(slots)),
      slot_open_(slots_.size(), 1),
      closed_(this->packed().blocks(), Pack{} + kClosed),
      scratch_(problem.depth * (problem.dimension() + BundleSwap<0, true>::kSquares * problem.depth)) {
  for (Index column = 0; column < points.cols(); ++column) set_column_open(column, true);
}

void BundleTable::rebuild(const Information& information) {
  const Index d = problem_->dimension(), r = problem_->depth, kinds = information.determinant() ? 1 : 2;
  information_ = &information;
  stride_ = kinds * r * (r + 1) / 2;
  forms_.assign(forms_at(packed().blocks(), 0), Pack{});
  Pack* pulled = scratch_.data();
  for (Index s = 0; s < length(problem_->parts); ++s) {
    plain_ = information.part(s).plain.topLeftCorner(d, d).cast<float>();
    if (kinds == 2) weighted_ = information.part(s).weighted.topLeftCorner(d, d).cast<float>();
    for (Index block = 0; block < packed().blocks(); ++block) {
      const Pack* rows = packed().coordinates(block) + s * r * d;
      Pack* forms = &forms_[forms_at(block, s)];
      for (Index kind = 0; kind < kinds; ++kind) {
        for (Index a = 0; a < r; ++a)
          project_row(rows + a * d, (kind == 0 ? plain_ : weighted_).data(), d, d, pulled + a * d);
        add_triangle(forms, r, d, [&](Index a, Index b, Index /*t*/) { return rows[a] * pulled[b]; });
      }
    }
  }
}

void BundleTable::follow(const Swap& swap, const Information& information) {
  const Index d = problem_->dimension(), r = problem_->depth, count = 2 * r;
  const Index parts = length(problem_->parts);
  const bool trace = !information.determinant();
  Eigen::VectorXf sigmas(parts * count);
  plain_.resize(d, parts * count);
  weighted_.resizeLike(plain_);
  for (Index s = 0; s < parts; ++s) {
    const Information::Inverse& inverse = information.part(s);
    sigmas.segment(s * count, count) = -inverse.sigmas.cast<float>();
    plain_.middleCols(s * count, count) = inverse.a.topRows(d).cast<float>();
    if (trace) weighted_.middleCols(s * count, count) = inverse.q.topRows(d).cast<float>();
  }
  Pack *y = scratch_.data(), *z = y + r * count;
  for (Index block = 0; block < packed().blocks(); ++block) {
    for (Index s = 0; s < parts; ++s) {
      const Pack* rows = packed().coordinates(block) + s * r * d;
      const float* sigma = &sigmas(s * count);
      for (Index a = 0; a < r; ++a) {
        project_row(rows + a * d, &plain_(0, s * count), d, count, y + a * count);
        if (trace) project_row(rows + a * d, &weighted_(0, s * count), d, count, z + a * count);
      }
      Pack* forms = &forms_[forms_at(block, s)];
      add_triangle(forms, r, count, [&](Index a, Index b, Index t) { return sigma[t] * y[a] * y[b]; });
      if (!trace) continue;
      add_triangle(forms, r, count,
                   [&](Index a, Index b, Index t) { return sigma[t] * (y[a] * z[b] + z[a] * y[b]); });
    }
  }
  slots_[swap.slot] = swap.column;
}

const std::vector<Swap>& BundleTable::scan(Index count, const Penalties* penalties) {
  choose_slots(count > 1 || (penalties != nullptr && !penalties->feasible()));
  work_out_changes();
  best_.clear();
  float threshold = 1e20F;
  for (Index block = 0; block < packed().blocks(); ++block) {
    for (Index place = 0; place < length(scanned_); ++place) {
      const Index slot = scanned_[place];
      const Pack change = changes_[block * length(scanned_) + place];
      Pack rank = change + closed_[block];
      if (penalties != nullptr) {
        const auto [factor, penalty] = penalties->charge(slot, block);
        rank += log_of(factor) + penalty;
      }
      for (unsigned lanes = less_mask(rank, Pack{} + threshold); lanes != 0; lanes &= lanes - 1) {
        const int lane = __builtin_ctz(lanes);
        if (is_idle(slot, block * kLanes + lane, penalties)) continue;
        keep_among(best_, count, {std::expm1(change[lane]), slot, block * kLanes + lane, rank[lane]});
        if (length(best_) == count) threshold = best_.back().rank;
      }
    }
  }
  return best_;
}

bool BundleTable::is_idle(Index slot, Index column, const Penalties* penalties) const {
  const Index held = slots_[slot];
  return column == held || (points_.col(column) == points_.col(held) &&
                            (penalties == nullptr || penalties->alike(column, held)));
}

// One open slot for each different run.
void BundleTable::choose_slots(bool all) {
  scanned_.clear();
  std::vector<char> seen(points_.cols());
  for (Index slot = 0; slot < length(slots_); ++slot) {
    if (slot_open_[slot] != 0 && std::exchange(seen[slots_[slot]], 1) == 0) scanned_.push_back(slot);
  }
  if (all || length(scanned_) <= tuning::kScannedSlots) return;
  std::vector<std::pair<float, Index>> ranked;
  for (const Index slot : scanned_) ranked.emplace_back(loss_without(slots_[slot]), slot);
  std::sort(ranked.begin(), ranked.end());
  const Index first = tuning::kLeastMissedSlots, others = length(ranked) - first;
  scanned_.resize(tuning::kScannedSlots);
  for (Index place = 0; place < length(scanned_); ++place)
    scanned_[place] = ranked[place < first ? place : first + turn_++ % others].second;
}

// To first order: the trace of B, or of E.
float BundleTable::loss_without(Index column) const {
  const Index r = problem_->depth, first = stride_ - r * (r + 1) / 2;
  double loss = 0;
  for (Index s = 0; s < length(problem_->parts); ++s) {
    const Pack* forms = &forms_[forms_at(column / kLanes, s) + first];
    for (Index a = 0; a < r; ++a) loss += problem_->parts[s].weight * forms[a * (a + 3) / 2][column % kLanes];
  }
  return std::isnan(loss) ? 0 : static_cast<float>(loss);
}

void BundleTable::work_out_changes() {
  using Adder = void (BundleTable::*)(Index);
  const auto adder = [&](auto depth) -> Adder {
    constexpr int kDepth = decltype(depth)::value;
    return information_->determinant() ? &BundleTable::add_changes<kDepth, false>
                                       : &BundleTable::add_changes<kDepth, true>;
  };
  const std::array adders{adder(std::integral_constant<int, 0>()), adder(std::integral_constant<int, 1>()),
                          adder(std::integral_constant<int, 2>()), adder(std::integral_constant<int, 3>())};
  changes_.assign(packed().blocks() * length(scanned_), Pack{});
  for (Index s = 0; s < length(problem_->parts) && !scanned_.empty(); ++s) {
    describe_runs(s);
    (this->*adders[problem_->depth < length(adders) ? problem_->depth : 0])(s);
  }
}

// I - B_i cancels, so it is worked out in double precision.
void BundleTable::describe_runs(Index part) {
  const Index r = problem_->depth, count = length(scanned_);
  runs_.resize(problem_->dimension(), r * count);
  for (Index place = 0; place < count; ++place)
    runs_.middleCols(place * r, r) = problem_->rows(points_.col(slots_[scanned_[place]]).data(), part);
  const auto describe = [&](const Matrix& inverse, Eigen::MatrixXf& pulled, Eigen::MatrixXf& forms,
                            bool spare) {
    pulled_.noalias() = inverse.topLeftCorner(runs_.rows(), runs_.rows()) * runs_;
    pulled = pulled_.cast<float>();
    forms.resize(r, r * count);
    for (Index b = 0; b < r * count; ++b) {
      for (Index a = 0, first = b / r * r; a < r; ++a) {
        const double form = runs_.col(first + a).dot(pulled_.col(b));
        forms(a, b) = static_cast<float>(spare ? (first + a == b ? 1 : 0) - form : form);
      }
    }
  };
  describe(information_->part(part).plain, plain_, spare_, true);
  if (!information_->determinant()) describe(information_->part(part).weighted, weighted_, energy_, false);
}

template <int kDepth, bool kTrace>
void BundleTable::add_changes(Index part) {
  const Index d = problem_->dimension(), r = problem_->depth, count = length(scanned_);
  const auto weight = static_cast<float>(problem_->parts[part].weight);
  const auto per_trace = static_cast<float>(1 / information_->part(part).trace);
  BundleSwap<kDepth, kTrace> swap(r, d, scratch_.data());
  for (Index block = 0; block < packed().blocks(); ++block) {
    swap.add(packed().coordinates(block) + part * r * d, &forms_[forms_at(block, part)]);
    for (Index place = 0; place < count; ++place) {
      changes_[block * count + place] +=
          weight * swap.log_change(&plain_(0, place * r), kTrace ? &weighted_(0, place * r) : nullptr,
                                   &spare_(0, place * r), kTrace ? &energy_(0, place * r) : nullptr,
                                   per_trace);
    }
  }
}

std::vector<float> BundleTable::best_changes(const Problem& problem, const Indices& runs,
                                             const Information& information) {
  BundleTable table(problem, problem.list->points, runs, &problem.list->packed);
  table.rebuild(information);
  table.choose_slots(false);
  table.work_out_changes();
  std::vector<float> changes;
  const Pack* change = table.changes_.data();
  for (Index block = 0; block < problem.list->packed.blocks(); ++block) {
    Pack best = Pack{} - std::log(kLeastRatio);
    for (Index place = 0; place < length(table.scanned_); ++place, ++change)
      best = *change < best ? *change : best;
    for (Index lane = 0; lane < kLanes; ++lane) changes.push_back(std::expm1(best[lane]));
  }
  return changes;
}

}  // namespace phidesign
