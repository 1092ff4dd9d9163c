#include "bounds/branch_and_bound/node_relaxation.hpp"

#include <cmath>
#include <utility>

#include "bounds/branch_and_bound/tree_tuning.hpp"

namespace phidesign::tree {
namespace {

// This share of its trace makes any information positive definite by more than its rounding.
constexpr double kLeastRidge = 2e-13;

// Keeps the largest eigenvalues, and spreads the sum of the others over what is left of the rank. They come
// largest first. Gives the first that is replaced, and their common value.
std::pair<Index, double> water_filled(const Vector& eigenvalues, Index rank, double ridge) {
  const Vector excess = (eigenvalues.array() - ridge).max(0.0);
  Index first = rank - 1;
  double tail = excess.tail(excess.size() - first).sum();
  while (first > 0 && excess(first - 1) * static_cast<double>(rank - first) <= tail) tail += excess(--first);
  return {first, ridge + tail / static_cast<double>(rank - first)};
}

}  // namespace

double DualBound::inner(double log_value) const {
  if (share == 1) return log_value;
  if (p == 0) return log_rest + (log_value - log_rest) / share;
  if (p == kInfinity) return log_value > log_rest ? log_value : -kInfinity;
  const double fall = std::expm1(p * (log_value - log_rest)) / share;
  return fall > -1 ? log_rest + std::log1p(fall) / p : -kInfinity;
}

NodeRelaxation::NodeRelaxation(const Branching& problem)
    : problem_(problem), width_(problem.width()), targets_(problem.criterion.scales.size()) {}

// Adds the products of `weighted_` and `chosen_`.
void NodeRelaxation::add_runs(Slab& sum) {
  combine(Weights::columns_of(weighted_, width_), chosen_, product_);
  for (Index i = 0; i < width_ * sum.packs(); ++i) sum.row(0)[i] += product_.row(0)[i];
  work_ += static_cast<double>((chosen_.rows() + 4) * width_ * chosen_.stride());
}

void NodeRelaxation::load(const Node& node) {
  node_ = &node;
  const Index size = length(node.free), packs = problem_.rows.packs();
  columns_.shape(width_, size);
  for (Index i = 0; i < size; ++i) {
    const double* row = problem_.rows[node.free[i].candidate];
    for (Index a = 0; a < width_; ++a) columns_[a][i] = row[a];
  }
  chosen_.shape(length(node.fixed), width_);
  weighted_.shape(length(node.fixed), width_);
  for (Index i = 0; i < length(node.fixed); ++i) {
    for (Index j = 0; j < packs; ++j) {
      chosen_.row(i)[j] = problem_.rows.row(node.fixed[i].candidate)[j];
      weighted_.row(i)[j] = chosen_.row(i)[j] * static_cast<double>(node.fixed[i].runs);
    }
  }
  base_ = problem_.base;
  add_runs(base_);
  base_trace_ = base_.view().trace();
  work_ += static_cast<double>(kWideLanes * size * width_);
}

double NodeRelaxation::move_to(const double* weights, Mode mode) {
  const Index size = length(node_->free), packs = problem_.rows.packs();
  const Index support = std::count_if(weights, weights + size, [](double weight) { return weight > 0; });
  chosen_.shape(support + 1, width_);
  weighted_.shape(support + 1, width_);
  for (Index i = 0, used = 0; i < size; used += weights[i++] > 0) {
    const Wide* row = problem_.rows.row(node_->free[i].candidate);
    for (Index j = 0; j < packs; ++j) {
      chosen_.row(used)[j] = row[j];
      weighted_.row(used)[j] = row[j] * weights[i];
    }
  }
  std::fill_n(chosen_.row(support), packs, Wide{});
  std::fill_n(weighted_.row(support), packs, Wide{});
  information_ = base_;
  add_runs(information_);
  const bool exact = mode == Mode::kExact, ranked = mode == Mode::kRanked;
  factorise(
      std::max(kLeastRidge * std::max(information_.view().trace(), 1.0), exact ? 0 : problem_.steadying));

  const Criterion& criterion = problem_.criterion;
  bound_ = {0, 0, 1, 0, criterion.p};
  power_ = exact ? criterion.p : problem_.power;
  form_ = Form::kSpectral;
  if (ranked && criterion.p == 0 && criterion.nuisance == 0) {
    take_base_spectrum();
  } else if (ranked || (criterion.p != 0 && criterion.p != 1)) {
    take_spectrum(ranked ? problem_.rank : targets_);
  } else if (criterion.p == 1) {
    take_trace();
  } else {
    form_ = Form::kDeterminant;
    log_value_ = bound_.log_strength = log_determinant_value();
    const double scale = 1 / std::sqrt(static_cast<double>(targets_));
    for (Index i = 0; i < width_ * packs; ++i) whitener_.row(0)[i] *= scale;
  }
  factor_ = form_ == Form::kDeterminant ? &whitener_ : &scaled_factor_;
  return log_value_;
}

// The rows of `whitener_` become those of an upper triangular T with T X T^T = I. The nuisance goes first, so
// that only the target's rows of T see the target.
void NodeRelaxation::factorise(double ridge) {
  whitener_.zero(width_, width_);
  for (Index a = 0; a < width_; ++a) {
    information_[a][a] += ridge;
    whitener_[a][a] = 1;
  }
  const Index packs = whitener_.packs();
  for (Index c = width_ - 1; c >= 0; --c) {
    const double pivot = std::max(information_[c][c], ridge / 2), inverse = 1 / pivot;
    const Index middle = c / kWideLanes;
    const Wide *eliminated = information_.row(c), *pivot_row = whitener_.row(c);
    for (Index a = c - 1; a >= 0; --a) {
      const double multiple = information_[c][a] * inverse;
      Wide *row = information_.row(a), *other = whitener_.row(a);
      for (Index j = 0; j <= a / kWideLanes; ++j) row[j] -= multiple * eliminated[j];
      for (Index j = middle; j < packs; ++j) other[j] -= multiple * pivot_row[j];
    }
    const double scale = std::sqrt(inverse);
    for (Index j = middle; j < packs; ++j) whitener_.row(c)[j] *= scale;
  }
  work_ += static_cast<double>(width_ * width_ * (width_ + 6 * kWideLanes));
}

double NodeRelaxation::log_determinant_value() const {
  double sum = 0, product = 1;
  for (Index a = 0; a < targets_; ++a) {
    product *= whitener_[a][a] * problem_.criterion.scales(a);
    if (a + 1 == targets_ || product < 1e-100 || product > 1e100) sum += std::log(std::exchange(product, 1));
  }
  return 2 * sum / static_cast<double>(targets_);
}

// L = X^-1 K = T^T (T K), and its strength is (tr K^T L)^2 / s at least.
void NodeRelaxation::take_trace() {
  form_ = Form::kTrace;
  const Vector& scales = problem_.criterion.scales;
  scratch_.shape(targets_, targets_);
  for (Index a = 0; a < targets_; ++a) {
    for (Index b = 0; b < targets_; ++b) scratch_[a][b] = whitener_[a][b] * scales(b);
  }
  const double trace = inner_product(scratch_, scratch_, targets_), scale = 1 / std::sqrt(trace);
  for (Index i = 0; i < targets_ * scratch_.packs(); ++i) scratch_.row(0)[i] *= scale;
  combine(Weights::columns_of(scratch_, targets_), whitener_, scaled_factor_);
  log_value_ = bound_.log_strength = std::log(trace / static_cast<double>(targets_));
  work_ += static_cast<double>(targets_ * targets_ * (whitener_.stride() + kWideLanes));
}

// The variances are the squared singular values of T K.
Matrix NodeRelaxation::variance_root() const {
  return whitener_.view().topLeftCorner(targets_, targets_) * problem_.criterion.scales.asDiagonal();
}

double NodeRelaxation::log_interlaced() {
  // With errors e in the rows, the true information is at most (1 + t) times this one, and e^2 / t times I.
  constexpr double kShare = 1e-9;
  information_ = base_;
  factorise(kLeastRidge * std::max(base_trace_, 1.0) + 2 * problem_.error * problem_.error / kShare);
  Vector variances = graded_spectrum(variance_root(), false).values;
  variances.tail(node_->remaining).setZero();
  work_ += tuning::spectrum_work(targets_) / 2;
  return problem_.criterion.log_mean(variances) - 4 * kShare;
}

void NodeRelaxation::take_spectrum(Index rank) {
  const Matrix root = variance_root();
  const Eigenpairs spectrum = graded_spectrum(root);
  Matrix vectors = product(root, spectrum.vectors);
  vectors.colwise().normalize();
  take_shares(vectors, spectrum.values, rank, rank < targets_ ? problem_.ridge : 0, problem_.criterion.p);
  if (rank == targets_) return;
  bound_.log_rest = -std::log(problem_.ridge);
  bound_.offset = -problem_.ridge * shares_.tail(targets_ - rank).dot(spectrum.values.tail(targets_ - rank));
}

// For D, any base will do as the ridge: the variances are then its eigenvalues beside X. They are raised by
// as much as rounding may have lowered them, which makes the base no smaller and gives it full rank.
void NodeRelaxation::take_base_spectrum() {
  const double log_value = log_determinant_value();
  combine(Weights::rows_of(whitener_, width_, true), base_, scratch_);
  Eigenpairs spectrum = symmetric_spectrum(product(scratch_.view(), whitener_.view().transpose()));
  const double rounding = 8 * static_cast<double>(width_ + length(node_->fixed)) * kEpsilon *
                          std::max(inner_product(whitener_, whitener_, width_) * base_trace_, 1.0);
  spectrum.values = spectrum.values.array().max(0.0) + rounding;
  take_shares(spectrum.vectors, spectrum.values, node_->remaining, 1, 0);
  // The base's own log value, for each of the directions that the runs reach.
  const double unit = (log_value - spectrum.values.array().log().mean()) / bound_.share;
  log_value_ += unit;
  bound_.log_strength += unit;
  // What `certify` adds is replaced by the raised base's score in those directions.
  combine(Weights::rows_of(scaled_factor_, targets_), base_, scratch_);
  bound_.offset = shares_.head(node_->remaining).dot(spectrum.values.head(node_->remaining)) -
                  inner_product(scratch_, scaled_factor_, targets_);
}

// Turns the whitener to these directions of ascending variances, and weighs each by the gradient.
void NodeRelaxation::take_shares(const Matrix& vectors, const Vector& variances, Index rank, double ridge,
                                 double p) {
  eigenvalues_ = variances.cwiseInverse();
  Vector flat = variances;
  filled_from_ = targets_;
  if (rank < targets_) {
    const auto [first, filled] = water_filled(eigenvalues_, rank, ridge);
    filled_from_ = first;
    flat.tail(targets_ - first).setConstant(1 / filled);
  }
  const double top = flat(rank - 1);
  Vector powers(targets_);
  for (Index a = 0; a < targets_; ++a) powers(a) = power_ == 0 ? 1 : std::pow(flat(a) / top, power_);
  powers /= powers.head(rank).sum();
  // These are the eigenvalues of K^T L L^T K. Their strength is rank * (mean of their powers q)^(1/q).
  const Vector gradient = powers.cwiseProduct(flat);
  shares_ = gradient.cwiseProduct(eigenvalues_);
  filled_curvature_ =
      rank < targets_ ? (power_ + 1) / (powers(rank - 1) * static_cast<double>(rank - filled_from_)) : 0;
  log_value_ = log_power_mean(flat.head(rank), power_);
  bound_.log_strength = power_ == p ? log_value_
                                    : std::log(static_cast<double>(rank)) +
                                          log_power_mean(gradient.head(rank), 1 / (1 + 1 / p));
  bound_.share = static_cast<double>(rank) / static_cast<double>(targets_);

  whitener_.view().topRows(targets_) = product(vectors.transpose(), whitener_.view().topRows(targets_));
  scaled_factor_.assign(shares_.cwiseSqrt().asDiagonal() * whitener_.view().topRows(targets_));
  work_ += tuning::spectrum_work(targets_);
}

void NodeRelaxation::certify(double* scores) {
  const Weights factor = Weights::rows_of(*factor_, targets_, form_ == Form::kDeterminant);
  combine(factor, base_, scratch_);
  base_score_ = inner_product(scratch_, *factor_, targets_);
  bound_.offset += base_score_;
  factor_size_ = inner_product(*factor_, *factor_, targets_);
  const bool spectral = is_spectral();
  Slab& rows = spectral ? whitened_ : scored_;
  combine(spectral ? Weights::rows_of(whitener_, width_) : factor, columns_, rows);
  scores_.shape(1, columns_.columns());
  for (Index j = 0; j < rows.packs(); ++j) {
    Wide sum{};
    for (Index a = 0; a < targets_; ++a) {
      sum += spectral ? shares_(a) * rows.row(a)[j] * rows.row(a)[j] : rows.row(a)[j] * rows.row(a)[j];
    }
    scores_.row(0)[j] = sum;
  }
  std::copy_n(scores_[0], scores_.stride(), scores);
  work_ += static_cast<double>(targets_ * width_ * (columns_.stride() + base_.stride()));
}

double NodeRelaxation::allowance(double total) const {
  // An error e in the rows moves the root of their score by |L| e at most. The base's score is a sum of terms
  // that may cancel. The last part covers the sums of scores, and the strength's eigenvalues.
  const double moved = std::sqrt(factor_size_) * problem_.error;
  const double terms = static_cast<double>(2 * width_ + length(node_->fixed) + 4) * kEpsilon;
  const double cancelled = terms * factor_size_ * base_trace_, whole = total + base_score_ + cancelled;
  return moved * (2 * std::sqrt(whole) + moved) + cancelled + (is_spectral() ? 1e-9 : 1e-11) * whole;
}

// K is the divided difference of the gradient between two eigenvalues, in whitened units.
void NodeRelaxation::take_curvature() {
  crossed_.zero(width_, width_);
  squared_.zero(width_, width_);
  for (Index a = 0; a < targets_; ++a) {
    for (Index b = 0; b <= a; ++b) {
      const double first = eigenvalues_(a), second = eigenvalues_(b), shared = shares_(a) * shares_(b);
      double cross = (power_ + 1) * shares_(a);
      if (b >= filled_from_) {
        cross = tuning::kFilledDamping * std::sqrt(shared);
      } else if (second - first > 1e-7 * second) {
        cross = (shares_(a) * second - shares_(b) * first) / (second - first);
      }
      crossed_[a][b] = crossed_[b][a] = cross;
      squared_[a][b] = squared_[b][a] = ((b >= filled_from_ ? filled_curvature_ : 0) - power_) * shared;
    }
    for (Index b = targets_; b < width_; ++b) crossed_[a][b] = crossed_[b][a] = shares_(a);
  }
}

void NodeRelaxation::exchange(Index a, Index b) {
  for (Slab* slab : {&columns_, &scores_, is_spectral() ? &whitened_ : &scored_}) slab->swap_columns(a, b);
  work_ += static_cast<double>(40 * width_);
}

void NodeRelaxation::curvatures(Index packs, Wide* out) {
  front_ = packs;
  const Wide* scores = scores_.row(0);
  if (is_spectral()) {
    take_curvature();
    scratch_.assign(crossed_.view() + squared_.view());
    scored_.shape(width_, packs * kWideLanes);
    for (Index a = 0; a < width_; ++a) {
      for (Index j = 0; j < packs; ++j) scored_.row(a)[j] = whitened_.row(a)[j] * whitened_.row(a)[j];
    }
    combine(Weights::rows_of(scratch_, width_), scored_, product_);
    // K is folded onto its upper triangle, which halves the work of a column.
    for (Index a = 0; a < width_; ++a) {
      for (Index b = 0; b < a; ++b) crossed_[b][a] += std::exchange(crossed_[a][b], 0);
    }
  } else if (form_ == Form::kTrace || targets_ < width_) {
    combine(Weights::rows_of(whitener_, width_, true), columns_, whitened_, packs);
  }
  for (Index j = 0; j < packs; ++j) {
    Wide sum{};
    if (is_spectral()) {
      for (Index a = 0; a < width_; ++a) sum += product_.row(a)[j] * scored_.row(a)[j];
      out[j] = sum;
      continue;
    }
    const bool trace = form_ == Form::kTrace;
    for (Index a = trace ? 0 : targets_; a < width_; ++a) sum += whitened_.row(a)[j] * whitened_.row(a)[j];
    out[j] =
        scores[j] * (trace ? 2 * sum - scores[j] : static_cast<double>(targets_) * (scores[j] + 2 * sum));
  }
  work_ += static_cast<double>((form_ == Form::kDeterminant ? 1 : width_) * width_ * packs * kWideLanes);
}

// The column is a quadratic form in the whitened rows.
void NodeRelaxation::spectral_column(Index place, Wide* out) {
  scratch_.shape(1, width_);
  for (Index a = 0; a < width_; ++a) scratch_[0][a] = whitened_[a][place];
  combine(Weights::columns_of(scored_, 1, place), squared_, chosen_);
  weighted_.shape(width_, width_);
  for (Index a = 0; a < width_; ++a) {
    for (Index j = 0; j < weighted_.packs(); ++j) {
      weighted_.row(a)[j] = scratch_[0][a] * crossed_.row(a)[j] * scratch_.row(0)[j];
    }
    weighted_[a][a] += chosen_[0][a];
  }
  combine(Weights::rows_of(weighted_, width_, true), whitened_, product_, front_);
  for (Index j = 0; j < front_; ++j) {
    Wide sum{};
    for (Index a = 0; a < width_; ++a) sum += product_.row(a)[j] * whitened_.row(a)[j];
    out[j] = sum;
  }
  work_ += static_cast<double>(width_ * width_ * (front_ + 2) * kWideLanes);
}

// With g = L^T u and v = T u: for A, 2 (g_i . g_j)(v_i . v_j) less the product of the scores; and for D, the
// square of g_i . g_j and twice its product with the nuisance's part of v_i . v_j.
void NodeRelaxation::columns(Index first, Wide* out) {
  if (is_spectral()) return spectral_column(first, out);
  const bool trace = form_ == Form::kTrace, plain = !trace && targets_ == width_;
  combine(Weights::columns_of(scored_, kWideLanes, first), scored_, product_, front_);
  if (!plain) {
    Weights weights = Weights::columns_of(whitened_, kWideLanes, first);
    weights.first = trace ? 0 : targets_;
    combine(weights, whitened_, scratch_, front_);
  }
  const auto scale = static_cast<double>(targets_);
  for (Index i = 0; i < kWideLanes; ++i) {
    const double score = scores_[0][first + i];
    const Wide *scored = product_.row(i), *whitened = plain ? scored : scratch_.row(i),
               *scores = scores_.row(0);
    for (Index j = 0, packs = front_; j < packs; ++j) {
      *out++ = trace ? 2 * scored[j] * whitened[j] - score * scores[j]
                     : scale * scored[j] * (plain ? scored[j] : scored[j] + 2 * whitened[j]);
    }
  }
  work_ += static_cast<double>((plain ? 1 : 2) * (width_ + 4) * front_ * kWideLanes * kWideLanes);
}

}  // namespace phidesign::tree
