#include "problem/sparse/factor.hpp"

#include <algorithm>
#include <utility>

namespace phidesign::sparse {
namespace {

// A pivot below this share of its diagonal entry may be all rounding.
constexpr double kLeastPivot = 1e-11;
// Shorter loops are not worth vectorising, nor smaller supernodes a look at the clock.
constexpr Index kShort = 12, kTall = 64;

// The library's complex product also tests for infinities, which costs as much again.
inline double product(double a, double b) { return a * b; }
inline Complex product(Complex a, Complex b) {
  return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

template <class Scalar>
void add_multiple(Scalar* to, const Scalar* from, Scalar times, Index count) {
  if (count >= kShort) {
    Eigen::Map<Column<Scalar>>(to, count) += times * Eigen::Map<const Column<Scalar>>(from, count);
    return;
  }
  for (Index i = 0; i < count; ++i) to[i] += product(times, from[i]);
}

template <class Scalar>
Scalar inner(const Scalar* a, const Scalar* b, Index count) {
  using View = Eigen::Map<const Column<Scalar>>;
  if (count >= kShort) return View(a, count).cwiseProduct(View(b, count)).sum();
  Scalar total = 0;
  for (Index i = 0; i < count; ++i) total += product(a[i], b[i]);
  return total;
}

inline bool is_pivot(double pivot, double least) { return pivot > least && pivot < kInfinity; }
inline bool is_pivot(Complex pivot, double /*least*/) { return pivot != 0.0 && std::isfinite(pivot.real()); }

}  // namespace

template <class Scalar>
void Factor<Scalar>::assemble(const Column<Scalar>& weights) {
  const Rows& rows = pattern_->rows;
  values_.setZero(pattern_->starts.back());
  const std::int32_t* pair = pattern_->pairs.data();
  for (Index row = 0; row < rows.size(); ++row) {
    for (Index a = rows.starts[row]; a < rows.starts[row + 1]; ++a) {
      for (Index b = rows.starts[row]; b <= a; ++b)
        values_[*pair++] += weights[row] * (rows.values[a] * rows.values[b]);
    }
  }
  diagonal_.resize(pattern_->width);
  for (Index j = 0; j < pattern_->width; ++j) diagonal_[j] = *column(j) += shift_;
  scratch_.setZero(pattern_->width);
  offsets_.resize(pattern_->width);
}

// For the b-th row below a supernode, `visit(b, entries)` is given that row's own column. In it,
// entries[offsets_[a]] lies in the supernode's a-th row, for each a from b on.
template <class Scalar>
template <class Visit>
void Factor<Scalar>::each_target(Index supernode, const Visit& visit) {
  const Pattern& pattern = *pattern_;
  const Index last = pattern.supernodes[supernode + 1] - 1, count = pattern.height(last) - 1;
  const std::int32_t* rows = pattern.below.data() + pattern.starts[last] + 1;
  for (Index b = 0, known = kNone; b < count; ++b) {
    const Index target = pattern.supernode_of[rows[b]], first = pattern.supernodes[target];
    if (target != known) {
      const std::int32_t *top = &pattern.below[pattern.starts[first]], *end = top + pattern.height(first);
      const std::int32_t* found = top + (rows[b] - first);
      for (Index a = b; a < count; ++a, ++found) {
        if (*found != rows[a]) found = std::lower_bound(found, end, rows[a]);
        offsets_[a] = static_cast<std::int32_t>(found - top);
      }
      known = target;
    }
    visit(b, column(rows[b]) - (rows[b] - first));
  }
}

template <class Scalar>
bool Factor<Scalar>::compute(const Column<Scalar>& weights, Scalar shift) {
  const Pattern& pattern = *pattern_;
  shift_ = shift;
  assemble(weights);
  Column<Scalar> row_sums = Column<Scalar>::Constant(pattern.width, shift);
  for (Index supernode = 0; pattern.supernodes[supernode] < pattern.rank(); ++supernode) {
    const Index first = pattern.supernodes[supernode], end = pattern.supernodes[supernode + 1];
    const Index count = pattern.height(end - 1) - 1;
    if (count > kTall && stop_->due()) return false;
    for (Index j = first; j < end; ++j) {
      Scalar* entries = column(j);
      const Index height = pattern.height(j);
      if (pattern.centred) {
        entries[0] = row_sums[j];
        for (Index i = 1; i < height; ++i) entries[0] -= entries[i];
      }
      if (!is_pivot(entries[0], pattern.centred ? 0 : kLeastPivot * std::real(diagonal_[j]))) return false;
      const Scalar inverse = 1.0 / entries[0];
      for (Index i = 1; i < end - j; ++i)
        add_multiple(column(j + i), entries + i, -product(entries[i], inverse), height - i);
      for (Index i = 1; i < height; ++i) entries[i] = product(entries[i], inverse);
      for (Index i = 1; i < height && pattern.centred && shift != 0.0; ++i)
        row_sums[pattern.below[pattern.starts[j] + i]] -= product(entries[i], row_sums[j]);
    }
    each_target(supernode, [&](Index b, Scalar* target) {
      const Scalar* tail = column(end - 1) + 1;
      const Scalar times = product(tail[b], tail[-1]);
      for (Index j = first; j < end - 1; ++j) {
        const Scalar* from = column(j) + (end - j) + b;
        add_multiple(&scratch_[b], from, product(*from, *column(j)), count - b);
      }
      for (Index a = b; a < count; ++a) {
        target[offsets_[a]] -= scratch_[a] + product(times, tail[a]);
        scratch_[a] = 0;
      }
    });
  }
  return true;
}

// A graph's is that of its grounded matrix. With no shift, its eigenvalues have n times that product.
template <class Scalar>
double Factor<Scalar>::log_determinant() const {
  double total = pattern_->centred ? std::log(static_cast<double>(pattern_->width)) : 0;
  for (Index j = 0; j < pattern_->rank(); ++j) total += std::log(std::abs(values_[pattern_->starts[j]]));
  return total;
}

// Takahashi's recurrence: below the diagonal z_j = -Z l_j, and on it z_jj = 1 / d_j - l_j . z_j.
template <class Scalar>
void Factor<Scalar>::invert_supernode(Index supernode) {
  const Index first = pattern_->supernodes[supernode], end = pattern_->supernodes[supernode + 1];
  const Index count = pattern_->height(end - 1) - 1, stride = end - first + count;
  if (products_.size() < (end - first) * stride) products_.resize((end - first) * stride);
  std::fill_n(products_.data(), (end - first) * stride, Scalar(0));
  // Z l_j, laid out like column j.
  const auto product_of = [&](Index j) { return &products_[(j - first) * stride]; };
  const auto add_column_of_z = [&](const Scalar* z, Index height, Index j) {
    const Index skipped = pattern_->height(j) - height;
    const Scalar* l = column(j) + skipped;
    add_multiple(product_of(j) + skipped, z, *l, height);
    product_of(j)[skipped] += inner(z + 1, l + 1, height - 1);
  };
  each_target(supernode, [&](Index b, const Scalar* target) {
    for (Index a = b; a < count; ++a) scratch_[a] = target[offsets_[a]];
    for (Index j = first; j < end; ++j) add_column_of_z(&scratch_[b], count - b, j);
  });
  for (Index j = end - 1; j >= first; --j) {
    Scalar* entries = column(j);
    const Index height = pattern_->height(j);
    entries[0] = 1.0 / entries[0] + inner(entries + 1, product_of(j) + 1, height - 1);
    for (Index i = 1; i < height; ++i) entries[i] = -product_of(j)[i];
    for (Index left = first; left < j; ++left) add_column_of_z(entries, height, left);
  }
}

// Beside a graph's ground, the identity on vectors that sum to 0 is I - 1 1' / n. So Sherman and Morrison's
// formula adds `weight` y y' to Z, for y = Z 1; and Z is then centred.
template <class Scalar>
Inverse<Scalar> Factor<Scalar>::invert() && {
  const Pattern& pattern = *pattern_;
  const auto nodes = static_cast<double>(pattern.width);
  Column<Scalar> y = Column<Scalar>::Constant(pattern.width, pattern.centred ? 1 : 0);
  if (pattern.centred) substitute([&](Index j) -> Scalar& { return y[j]; });
  const Scalar sum = y.sum(), kept = 1.0 - shift_ * sum / nodes, weight = shift_ / nodes / kept;
  Inverse<Scalar> inverse{Column<Scalar>(pattern.rows.size()), Column<Scalar>(pattern.width),
                          log_determinant() + std::log(std::abs(kept))};
  if (pattern.centred) *column(pattern.rank()) = 0;
  for (Index supernode = pattern.supernode_of[pattern.rank() - 1]; supernode >= 0; --supernode) {
    if (pattern.height(pattern.supernodes[supernode]) > kTall && stop_->due()) break;
    invert_supernode(supernode);
  }
  const Rows& rows = pattern.rows;
  const std::int32_t* pair = pattern.pairs.data();
  for (Index row = 0; row < rows.size(); ++row) {
    const Scalar along = rows.times(row, y);
    Scalar form = product(weight, product(along, along));
    for (Index a = rows.starts[row]; a < rows.starts[row + 1]; ++a) {
      for (Index b = rows.starts[row]; b <= a; ++b)
        form += values_[*pair++] * (rows.values[a] * rows.values[b] * (a == b ? 1 : 2));
    }
    inverse.forms[row] = form;
  }
  const Scalar centring = 1.0 / kept / nodes;
  for (Index j = 0; j < pattern.width; ++j) {
    inverse.diagonal[pattern.order[j]] =
        *column(j) + product(weight, product(y[j], y[j])) + product(sum / nodes - 2.0 * y[j], centring);
    inverse.condition += std::sqrt(std::norm(product(diagonal_[j], *column(j))));
  }
  return inverse;
}

template <class Scalar>
template <class At>
void Factor<Scalar>::substitute(const At& at) const {
  const Pattern& pattern = *pattern_;
  using Entry = std::decay_t<decltype(at(0) * values_[0])>;
  constexpr bool kSingle = std::is_same_v<Entry, Scalar>;
  using Held = std::conditional_t<kSingle, Scalar, Eigen::Matrix<double, kBlock, 1>>;
  for (Index j = 0; j < pattern.rank(); ++j) {
    const Held known = at(j);
    if constexpr (kSingle) {
      if (known == 0.0) continue;
    }
    for (Index i = pattern.starts[j] + 1; i < pattern.starts[j + 1]; ++i)
      at(pattern.below[i]) -= known * values_[i];
    at(j) = known * (1.0 / values_[pattern.starts[j]]);
  }
  if (pattern.centred) at(pattern.rank()) *= 0.0;
  for (Index j = pattern.rank() - 1; j >= 0; --j) {
    // From the far end, so that the entry which was found last is needed last; and in two independent sums.
    Held total = at(j), other = total * 0.0;
    Index i = pattern.starts[j + 1] - 1;
    for (; i > pattern.starts[j] + 1; i -= 2) {
      other -= at(pattern.below[i]) * values_[i];
      total -= at(pattern.below[i - 1]) * values_[i - 1];
    }
    if (i > pattern.starts[j]) other -= at(pattern.below[i]) * values_[i];
    at(j) = total + other;
  }
}

template <>
void Factor<double>::solve(Vector& vector) const {
  substitute([&](Index j) -> double& { return vector[j]; });
  if (pattern_->centred) vector.array() -= vector.mean();
}

template <>
void Factor<double>::solve(Matrix& rows) const {
  for (Index first = 0; first < rows.rows(); first += kBlock) {
    const auto at = [&](Index j) { return rows.col(j).segment<kBlock>(first); };
    substitute(at);
    if (!pattern_->centred) continue;
    Eigen::Matrix<double, kBlock, 1> mean = Eigen::Matrix<double, kBlock, 1>::Zero();
    for (Index j = 0; j < rows.cols(); ++j) mean += at(j);
    mean /= static_cast<double>(rows.cols());
    for (Index j = 0; j < rows.cols(); ++j) at(j) -= mean;
  }
}

// Method C1 of Gill, Golub, Murray and Saunders. Only one path up the elimination tree changes.
template <>
void Factor<double>::update(Index row, double weight) {
  const Pattern& pattern = *pattern_;
  Index j = pattern.width;
  for (Index at = pattern.rows.starts[row]; at < pattern.rows.starts[row + 1]; ++at) {
    scratch_[pattern.rows.columns[at]] = pattern.rows.values[at];
    j = std::min<Index>(j, pattern.rows.columns[at]);
  }
  while (j < pattern.rank()) {
    const std::int32_t* below = &pattern.below[pattern.starts[j]];
    double* entries = column(j);
    const double lead = std::exchange(scratch_[j], 0), pivot = entries[0] + weight * lead * lead;
    const double pull = weight * lead / pivot;
    weight *= std::exchange(entries[0], pivot) / pivot;
    for (Index i = 1; i < pattern.height(j) && lead != 0; ++i)
      entries[i] += pull * (scratch_[below[i]] -= lead * entries[i]);
    j = pattern.height(j) > 1 ? below[1] : pattern.width;
  }
  scratch_[pattern.width - 1] = 0;
}

template bool Factor<double>::compute(const Vector&, double);
template bool Factor<Complex>::compute(const Column<Complex>&, Complex);
template double Factor<double>::log_determinant() const;
template double Factor<Complex>::log_determinant() const;
template Inverse<double> Factor<double>::invert() &&;
template Inverse<Complex> Factor<Complex>::invert() &&;

}  // namespace phidesign::sparse
