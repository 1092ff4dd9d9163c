#include "search/update/information.hpp"

#include <array>
#include <cmath>

namespace phidesign {
namespace {

using Four = Eigen::Array4d;

// A row that leaves less of the determinant than this makes the design singular.
constexpr double kLeastFactor = 1e-8;

Index padded(Index size) { return (size + 3) / 4 * 4; }

// out = matrix * in, for two adjacent columns, which share the loads.
void multiply_pair(const Matrix& matrix, const double* in, double* out) {
  const Index size = matrix.rows();
  for (Index column = 0; column < size; column += 4) {
    std::array<Four, 4> first, second;
    for (Index c = 0; c < 4; ++c) {
      first[c].setConstant(in[column + c]);
      second[c].setConstant(in[size + column + c]);
    }
    const double* entries = &matrix(0, column);
    for (Index row = 0; row < size; row += 4) {
      Four one = Four::Zero(), two = Four::Zero();
      if (column > 0) one = Four::Map(out + row), two = Four::Map(out + size + row);
      for (Index c = 0; c < 4; ++c) {
        const Four shared = Four::Map(entries + c * size + row);
        one += shared * first[c];
        two += shared * second[c];
      }
      Four::Map(out + row) = one;
      Four::Map(out + size + row) = two;
    }
  }
}

// matrix -= sum sigma left right^T, where two sigmas take turns. The columns go in pairs to share the loads.
template <std::size_t kRank>
void subtract_products(Matrix& matrix, const double* sigmas, const std::array<const double*, kRank>& left,
                       const std::array<const double*, kRank>& right) {
  const Index size = matrix.rows();
  for (Index column = 0; column < size; column += 2) {
    std::array<Four, kRank> first, second;
    for (std::size_t c = 0; c < kRank; ++c) {
      first[c].setConstant(sigmas[c % 2] * right[c][column]);
      second[c].setConstant(sigmas[c % 2] * right[c][column + 1]);
    }
    double* entries = &matrix(0, column);
    for (Index row = 0; row < size; row += 4) {
      Four one = Four::Map(entries + row), two = Four::Map(entries + size + row);
      for (std::size_t c = 0; c < kRank; ++c) {
        const Four shared = Four::Map(left[c] + row);
        one -= shared * first[c];
        two -= shared * second[c];
      }
      Four::Map(entries + row) = one;
      Four::Map(entries + size + row) = two;
    }
  }
}

// Eigen's own spend most of their time setting up, on vectors as short as these.
double padded_dot(const double* first, const double* second, Index size) {
  Four sum = Four::Zero();
  for (Index t = 0; t < size; t += 4) sum += Four::Map(first + t) * Four::Map(second + t);
  return sum.sum();
}

void subtract_multiple(double* from, double multiple, const double* of, Index size) {
  for (Index t = 0; t < size; t += 4) Four::Map(from + t) -= multiple * Four::Map(of + t);
}

}  // namespace

Information::Information(const Problem& problem, const Matrix& z, const SurrogateAt& surrogate)
    : problem_(&problem), parts_(problem.parts.size()) {
  const auto follow = [&](const SurrogateAt& chosen) {
    for (Index place = 0; place < length(parts_); ++place)
      parts_[place].surrogate = chosen(problem.parts[place].criterion, problem.block(z, place));
    return reset(z);
  };
  if (!follow(surrogate)) follow(mending_surrogate);
  exact_ = is_own_surrogate(problem.criterion()) && part().surrogate.shift.isZero(0);
}

bool Information::reset(const Matrix& z) {
  const Index width = problem_->width();
  log_value_ = 0;
  ++version_;
  if (judges()) {
    const double smoothing = part().surrogate.smoothing;
    if (problem_->criterion().is_aliasing() && !aliasing_)
      aliasing_.emplace(problem_->criterion(), problem_->parts.front().map);
    log_value_ = aliasing_ ? aliasing_->reset(z, smoothing) : problem_->log_value_at(z_ = z, smoothing);
    return valid_ = log_value_ < kInfinity;
  }
  Matrix shifted, columns = Matrix::Zero(padded(width), z.rows());
  for (Index place = 0; place < length(parts_); ++place) {
    Inverse& part = parts_[place];
    const auto in_elements = [&, &map = problem_->parts[place].map](const Matrix& root) {
      if (map.size() == 0) columns.topRows(width) = root.transpose();
      if (map.size() > 0) columns.topRows(width) = product(root, map).transpose();
      return outer_sum(columns);
    };
    shifted = problem_->block(z, place);
    shifted.diagonal() -= part.surrogate.shift;
    if (!whitener(shifted, part.root)) return valid_ = false;
    part.plain = in_elements(part.root);
    part.trace = 1;
    const double weight = problem_->parts[place].weight;
    if (determinant()) {
      log_value_ += weight * 2 * part.root.diagonal().array().log().mean();
      continue;
    }
    const Matrix half = product(part.surrogate.weighting, part.root.transpose());
    log_value_ += weight * std::log(half.squaredNorm() / static_cast<double>(z.rows()));
    part.weighted_root = product(half, part.root) / half.norm();
    part.weighted = in_elements(part.weighted_root);
  }
  return valid_ = true;
}

double Information::response(const Matrix& extra) const {
  double sum = 0;
  for (Index place = 0; place < length(parts_); ++place) {
    const Matrix& root = determinant() ? parts_[place].root : parts_[place].weighted_root;
    sum +=
        problem_->parts[place].weight * product(root, problem_->block(extra, place)).cwiseProduct(root).sum();
  }
  return sum;
}

Eigen::Block<Matrix> Information::edit(Index part, Index count) {
  Inverse& inverse = parts_[part];
  if (inverse.rows.cols() != 2 * count) {
    for (Matrix* matrix : {&inverse.rows, &inverse.a, &inverse.q})
      matrix->setZero(padded(problem_->width()), 2 * count);
    inverse.sigmas.resize(2 * count);
    inverse.falls.setZero(2 * count);
  }
  return inverse.rows.topRows(problem_->width());
}

double Information::propose(const VectorView& added, const VectorView& removed) {
  const Index depth = problem_->depth;
  for (Index part = 0; part < length(parts_); ++part) {
    auto rows = edit(part, depth);
    for (Index row = 0, first = part * depth * rows.rows(); row < depth; ++row, first += rows.rows()) {
      std::copy_n(&added.coeffRef(first), rows.rows(), &rows(0, row));
      std::copy_n(&removed.coeffRef(first), rows.rows(), &rows(0, depth + row));
    }
  }
  return propose();
}

// The factor by which det S or tr(W S) changes, or 0 past the barrier. `kRows` is the rows' number, if not 0.
template <int kRows, bool kTrace>
double Information::eliminate(Inverse& part) {
  const Index size = part.plain.rows(), count = kRows > 0 ? kRows : part.rows.cols();
  for (Index row = 0; row < count; row += 2) {
    multiply_pair(part.plain, &part.rows(0, row), &part.a(0, row));
    if (kTrace) multiply_pair(part.weighted, &part.rows(0, row), &part.q(0, row));
  }
  double ratio = 1, trace = part.trace;
  for (Index row = 0; row < count; ++row) {
    double *a = &part.a(0, row), *q = &part.q(0, row);
    const double sign = 2 * row < count ? 1 : -1, factor = 1 + sign * padded_dot(&part.rows(0, row), a, size);
    if (!(factor > kLeastFactor)) return 0;
    const double sigma = part.sigmas(row) = sign / factor;
    ratio *= factor;
    if (kTrace) {
      trace -= part.falls(row) = sigma * padded_dot(&part.rows(0, row), q, size);
      subtract_multiple(q, part.falls(row) / 2, a, size);
    }
    for (Index later = row + 1; later < count; ++later) {
      const double along = sigma * padded_dot(&part.rows(0, later), a, size);
      subtract_multiple(&part.a(0, later), along, a, size);
      if (!kTrace) continue;
      subtract_multiple(&part.q(0, later), sigma * padded_dot(&part.rows(0, later), q, size), a, size);
      subtract_multiple(&part.q(0, later), along, q, size);
    }
  }
  return kTrace ? trace / part.trace : 1 / ratio;
}

double Information::judge() {
  const double smoothing = part().surrogate.smoothing;
  if (aliasing_)
    return loss_ = aliasing_->propose(part().rows.topRows(problem_->width()), smoothing) - log_value_;
  trial_ = z_;
  for (Index place = 0; place < length(parts_); ++place) {
    const Matrix& map = problem_->parts[place].map;
    const auto rows = parts_[place].rows.topRows(problem_->width());
    for (Index row = 0; row < rows.cols(); ++row) {
      if (map.size() > 0) whitened_.noalias() = map * rows.col(row);
      if (map.size() == 0) whitened_ = rows.col(row);
      problem_->block(trial_, place).noalias() +=
          (2 * row < rows.cols() ? 1.0 : -1.0) * whitened_ * whitened_.transpose();
    }
  }
  return loss_ = problem_->log_value_at(trial_, smoothing) - log_value_;
}

double Information::propose() {
  if (judges()) return judge();
  const bool pair = part().rows.cols() == 2;
  const auto change_in = determinant() ? (pair ? eliminate<2, false> : eliminate<0, false>)
                                       : (pair ? eliminate<2, true> : eliminate<0, true>);
  double sum = 0;
  for (Index place = 0; place < length(parts_); ++place) {
    const double change = change_in(parts_[place]);
    if (!(change > 0)) return kInfinity;
    sum += problem_->parts[place].weight * std::log(change);
  }
  return loss_ = sum / log_change(1);
}

void Information::accept() {
  z_.swap(trial_);
  if (aliasing_ && judges()) aliasing_->accept();
  for (Inverse& part : parts_) {
    for (Index row = 0; row < part.rows.cols() && !judges(); row += 2) {
      const double *a0 = &part.a(0, row), *a1 = &part.a(0, row + 1), *q0 = &part.q(0, row),
                   *q1 = &part.q(0, row + 1);
      subtract_products<2>(part.plain, &part.sigmas(row), {a0, a1}, {a0, a1});
      if (determinant()) continue;
      subtract_products<4>(part.weighted, &part.sigmas(row), {a0, a1, q0, q1}, {q0, q1, a0, a1});
      part.trace -= part.falls(row) + part.falls(row + 1);
    }
  }
  log_value_ += loss_;
  ++version_;
}

}  // namespace phidesign
