#include "search/update/aliasing.hpp"

#include <algorithm>
#include <cmath>

namespace phidesign {

UpdatedAliasing::UpdatedAliasing(const Criterion& criterion, const Matrix& map)
    : criterion_(&criterion), effects_(&criterion.aims.front().functions) {
  const Index terms = effects_->rows(), all = criterion.dimension();
  const Matrix whole = map.size() > 0 ? map : Matrix::Identity(all, all);
  const auto omitted = whole.bottomRows(all - terms);
  Index used = whole.cols();
  while (used > 1 && whole.col(used - 1).head(terms).isZero(0)) --used;
  model_map_ = whole.topLeftCorner(terms, used);
  omitted_map_ = omitted.sparseView(omitted.cwiseAbs().maxCoeff(), 1e-13);
}

double UpdatedAliasing::reset(const Matrix& z, double smoothing) {
  const Index terms = effects_->rows();
  Matrix root;
  if (!whitener(z.topLeftCorner(terms, terms), root)) return kInfinity;
  inverse_ = outer_sum(root.transpose());
  aliases_ = product(z.bottomLeftCorner(z.rows() - terms, terms), inverse_);
  effect_aliases_ = product(aliases_, *effects_);
  size_ = effect_aliases_.squaredNorm();
  log_phi_ = log_model_value(criterion_->scales, root);
  return log_value(smoothing);
}

double UpdatedAliasing::propose(const MatrixView& rows, double smoothing) {
  const Index count = rows.cols(), terms = inverse_.rows(), targets = criterion_->scales.size();
  u_.resize(terms, count), a_.resize(terms, count), r_.resize(aliases_.rows(), count);
  along_.resize(effects_->cols(), count), sigmas_.resize(count);
  double ratio = 1;
  next_size_ = size_;
  for (Index row = 0; row < count; ++row) {
    auto u = u_.col(row), a = a_.col(row), r = r_.col(row), along = along_.col(row);
    u.noalias() = model_map_ * rows.col(row).head(model_map_.cols());
    a.noalias() = inverse_ * u;
    r.noalias() = omitted_map_ * rows.col(row);
    r.noalias() -= aliases_ * u;
    for (Index before = 0; before < row; ++before) {
      const double overlap = sigmas_(before) * u.dot(a_.col(before));
      a -= overlap * a_.col(before);
      r -= overlap * r_.col(before);
    }
    const double sign = 2 * row < count ? 1 : -1, factor = 1 + sign * u.dot(a);
    if (!(factor > 1e-8)) return kInfinity;
    const double sigma = sigmas_(row) = sign / factor;
    ratio *= factor;
    along.noalias() = effects_->transpose() * a;
    scratch_.noalias() = effect_aliases_ * along;
    double cross = r.dot(scratch_);
    for (Index before = 0; before < row; ++before)
      cross += sigmas_(before) * along.dot(along_.col(before)) * r.dot(r_.col(before));
    next_size_ += sigma * (2 * cross + sigma * along.squaredNorm() * r.squaredNorm());
  }
  next_size_ = std::max(next_size_, 0.0);
  next_log_phi_ = log_phi_ - std::log(ratio) / static_cast<double>(terms);
  if (targets < terms) {
    const auto own = a_.topRows(targets);
    Matrix root;
    if (!whitener(
            inverse_.topLeftCorner(targets, targets) - product(own * sigmas_.asDiagonal(), own.transpose()),
            root))
      return kInfinity;
    next_log_phi_ = 2 * (criterion_->scales.array().log() - root.diagonal().array().log()).mean();
  }
  return traded(criterion_->aims.front(), next_log_phi_, next_size_, smoothing);
}

void UpdatedAliasing::accept() {
  for (Index row = 0; row < sigmas_.size(); ++row) {
    inverse_.noalias() -= sigmas_(row) * a_.col(row) * a_.col(row).transpose();
    aliases_.noalias() += sigmas_(row) * r_.col(row) * a_.col(row).transpose();
    effect_aliases_.noalias() += sigmas_(row) * r_.col(row) * along_.col(row).transpose();
  }
  log_phi_ = next_log_phi_;
  size_ = next_size_;
}

}  // namespace phidesign
