#include "search/update/block_potential.hpp"

#include <cmath>
#include <utility>

#include "search/block_tuning.hpp"
#include "search/cost.hpp"

namespace phidesign {
namespace {

// change' matrix change and change' along, for a change in some of the elements.
std::pair<double, double> sparse_forms(const Matrix& matrix, const double* along, const Indices& elements,
                                       const double* change) {
  double square = 0, cross = 0;
  for (Index a = 0; a < length(elements); ++a) {
    if (change[a] == 0) continue;
    const double* column = &matrix(0, elements[a]);
    double sum = 0.5 * column[elements[a]] * change[a];
    for (Index b = 0; b < a; ++b) sum += column[elements[b]] * change[b];
    square += sum * change[a];
    cross += along[elements[a]] * change[a];
  }
  return {2 * square, cross};
}

}  // namespace

bool BlockPotential::follow(Surrogate surrogate, const Matrix& z) {
  barrier_ = surrogate.shift.maxCoeff() > 0;
  potential_.emplace(std::move(surrogate));
  return reset(z);
}

// P is kept in units of the trace at this time.
bool BlockPotential::reset(const Matrix& z) {
  if (!potential_ || !potential_->reset(z)) return false;
  const auto in_basis = [&](const Matrix& root) {
    return outer_sum(product(root, landscape_->map).transpose());
  };
  inverses_ = {in_basis(potential_->root()), {}};
  if (!potential_->determinant())
    inverses_.weighted = in_basis(potential_->weighted_root()) / potential_->trace();
  log_value_ = potential_->log_value();
  trace_ = 1;
  age_ = 0;
  ++version_;
  for (auto* matrix : {&pair_.columns, &pair_.pulled, &pair_.weighted})
    matrix->resize(landscape_->map.cols(), 2);
  return true;
}

bool BlockPotential::stale() const { return age_ >= tuning::kMostBlockAge || (barrier_ && !paired_); }

// From the ratio of the determinants of Z, and the fall in the trace.
double BlockPotential::loss(double ratio, double fall) const {
  if (!(ratio > tuning::kLeastBlockRatio)) return kInfinity;
  if (determinant()) return -std::log(ratio) / static_cast<double>(landscape_->map.rows());
  return fall < trace_ ? std::log1p(-fall / trace_) : kInfinity;
}

BlockPotential::Cutoff BlockPotential::cutoff(double most_loss) const {
  if (determinant()) return {std::exp(-most_loss * static_cast<double>(landscape_->map.rows())), 0};
  return {0, -std::expm1(most_loss) * trace_};
}

void BlockPotential::rank(Index run, const Neighbourhood& moves, double most, Vector& losses) {
  const bool trace = !determinant();
  auto residual = pair_.columns.col(1), pulled = pair_.pulled.col(1), weighted = pair_.weighted.col(1);
  runs_->residual(run, residual);
  pulled.noalias() = inverses_.plain * residual;
  if (trace) weighted.noalias() = inverses_.weighted * residual;
  const double spare = runs_->precision(run) - residual.dot(pulled);
  const double own = trace ? residual.dot(weighted) : 0;
  const Cutoff least = cutoff(most);
  losses.setConstant(moves.moves(), kInfinity);
  for (const Line& line : moves.lines()) {
    const Index count = length(line.elements), size = residual.size();
    const Eigen::Map<const Matrix> changes(&moves.differences()(line.first_entry), count, line.options);
    const bool dense = count == size && size > tuning::kMostSparseElements;
    if (dense) {
      scratch_.resize(size, 2 * line.options);
      multiply(inverses_.plain, changes, scratch_.leftCols(line.options));
      if (trace) multiply(inverses_.weighted, changes, scratch_.rightCols(line.options));
    }
    for (Index option = 0; option < line.options; ++option) {
      if (!moves.change(line.first_move + option)) continue;
      const auto change = changes.col(option);
      const auto forms = [&](const Matrix& matrix, const auto& along, Index first) {
        return dense ? std::pair(change.dot(scratch_.col(first + option)), change.dot(along))
                     : sparse_forms(matrix, along.data(), line.elements, change.data());
      };
      const auto [h, g] = forms(inverses_.plain, pulled, 0);
      const auto weighted_forms = [&] {
        const auto [hp, gp] = forms(inverses_.weighted, weighted, line.options);
        return Eigen::Array3d(hp, gp, own);
      };
      if (h != 0) losses(line.first_move + option) = loss_of({h, g, spare}, weighted_forms, least);
    }
  }
}

double BlockPotential::propose(double& work) {
  const Indices& edited = runs_->edited();
  const auto changes = runs_->changes();
  const Index first = edited.front(), last = edited.back();
  paired_ = length(edited) == 1 || (length(edited) == 2 && (changes.col(0) + changes.col(1)).isZero(1e-14));
  if (!paired_) {
    loss_ = propose_many();
    work += cost::block_proposal(changes.rows(), many_.columns.cols(), length(edited), determinant());
    return loss_;
  }
  work += cost::block_proposal(changes.rows(), 2, 1, determinant());
  pair_.columns.col(0) = changes.col(0);
  runs_->residual(first, pair_.columns.col(1));
  if (first == last) return loss_ = propose_pair(runs_->precision(first));
  runs_->residual(last, pair_.pulled.col(1));
  pair_.columns.col(1) -= pair_.pulled.col(1);
  return loss_ = propose_pair(runs_->trade_precision(first, last));
}

double BlockPotential::propose_pair(double precision) {
  const auto forms = [&](const Matrix& matrix, Eigen::MatrixX2d& pulled) {
    for (Index t = 0; t < 2; ++t) pulled.col(t).noalias() = matrix * pair_.columns.col(t);
    return Eigen::Matrix2d(pair_.columns.transpose().lazyProduct(pulled));
  };
  const Eigen::Matrix2d plain = forms(inverses_.plain, pair_.pulled);
  const double h = plain(0, 0), grown = 1 + plain(0, 1), spare = precision - plain(1, 1);
  const double ratio = grown * grown + h * spare;
  pair_.core << spare / ratio, grown / ratio, grown / ratio, -h / ratio;
  if (determinant()) return loss(ratio, 0);
  pair_.overlap = forms(inverses_.weighted, pair_.weighted);
  return loss(ratio, pair_.core.cwiseProduct(pair_.overlap).sum());
}

// A hard factor changes few elements. If those are fewer than the runs, D = E X for some columns E of I, and
// the change has the same form in E, R X' and X C X'.
double BlockPotential::propose_many() {
  const Indices& edited = runs_->edited();
  const auto changes = runs_->changes();
  const Index size = changes.rows(), count = length(edited);
  Indices touched;
  touched.reserve(size);
  scratch_ = changes.cwiseAbs().rowwise().maxCoeff();
  for (Index element = 0; element < size; ++element) {
    if (scratch_(element) > 0) touched.push_back(element);
  }
  const Index rank = std::max<Index>(1, std::min(count, length(touched)));
  Matrix& columns = many_.columns;
  columns.setZero(size, 2 * rank);
  scratch_.resize(size, count);
  for (Index place = 0; place < count; ++place) runs_->residual(edited[place], scratch_.col(place));
  Matrix mix = Matrix::Identity(rank, count);
  if (rank == count) {
    columns << changes, scratch_;
  } else if (!touched.empty()) {
    mix = changes(touched, Eigen::all);
    for (Index place = 0; place < rank; ++place) columns(touched[place], place) = 1;
    multiply(scratch_, mix.transpose(), columns.rightCols(rank));
  }
  many_.pulled = product(inverses_.plain, columns);
  Matrix inner = columns.transpose().lazyProduct(many_.pulled);
  inner.topRightCorner(rank, rank).diagonal().array() += 1;
  inner.bottomLeftCorner(rank, rank).diagonal().array() += 1;
  inner.bottomRightCorner(rank, rank) -= landscape_->layout.weighed(mix, edited).lazyProduct(mix.transpose());
  factors_.compute(inner);
  const double ratio = factors_.determinant() * (rank % 2 == 0 ? 1 : -1);
  if (!(ratio > tuning::kLeastBlockRatio)) return kInfinity;
  if (determinant()) return loss(ratio, 0);
  many_.core = factors_.inverse();
  many_.weighted = product(inverses_.weighted, columns);
  many_.overlap = columns.transpose().lazyProduct(many_.weighted);
  return loss(ratio, many_.core.cwiseProduct(many_.overlap).sum());
}

// P' = P - A B' - B A', for A = S W and B = (P W - A K (W'PW) / 2) K.
template <int kSize>
void BlockPotential::apply(Update<kSize>& update) {
  update.mixed = update.pulled.lazyProduct(update.core);
  inverses_.plain.noalias() -= update.mixed.lazyProduct(update.pulled.transpose());
  if (determinant()) return;
  update.weighted -= 0.5 * update.mixed.lazyProduct(update.overlap);
  inverses_.weighted.noalias() -= update.mixed.lazyProduct(update.weighted.transpose());
  inverses_.weighted.noalias() -= update.weighted.lazyProduct(update.mixed.transpose());
}

void BlockPotential::accept(double& work) {
  if (paired_) {
    apply(pair_);
  } else {
    if (determinant()) many_.core = factors_.inverse();
    apply(many_);
  }
  work += cost::block_update(inverses_.plain.rows(), paired_ ? 2 : many_.columns.cols(), determinant());
  ++version_;
  log_value_ += loss_;
  if (!determinant()) trace_ *= std::exp(loss_);
  // The inverses lose digits in proportion to how much they grow or shrink.
  const double change = std::abs(loss_) * static_cast<double>(determinant() ? landscape_->map.rows() : 1);
  age_ += std::exp(2 * change);
}

}  // namespace phidesign
