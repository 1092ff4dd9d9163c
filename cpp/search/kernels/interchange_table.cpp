#include "search/kernels/interchange_table.hpp"

#include <algorithm>

#include "search/tuning/cost.hpp"

namespace phidesign {

void InterchangeTable::draw_partners(Index most, Random& random) {
  const Index k = edits_->points().cols(), count = std::min(k, most);
  if (count == k && !partners_.empty()) return;
  partners_.resize(count);
  for (Index place = 0; place < count; ++place) partners_[place] = count == k ? place : random.below(k);
  version_ = kNone;
}

void InterchangeTable::refresh(const Information& information, double& work) {
  const Information::Inverse& inverse = information.part();
  const Index count = length(partners_), size = edits_->elements().rows();
  version_ = information.version();
  run_.resize(size, 2);
  rows_.resize(2 * count, size);
  scratch_.resize(2 * count, size);
  for (Index place = 0; place < count; ++place) {
    edits_->residual(partners_[place], run_.col(1));
    rows_.row(place) = edits_->elements().col(partners_[place]);
    rows_.row(count + place) = run_.col(1);
  }
  const auto fill = [&](const Matrix& matrix, Forms& forms) {
    multiply(rows_, matrix.topLeftCorner(size, size), scratch_);
    forms.partner.setZero(count, 3);
    for (Index element = 0; element < size; ++element) {
      const auto rows = rows_.col(element).array(), pulled = scratch_.col(element).array();
      forms.partner.col(0) += rows.head(count) * pulled.head(count);
      forms.partner.col(1) += rows.head(count) * pulled.tail(count);
      forms.partner.col(2) += rows.tail(count) * pulled.tail(count);
    }
  };
  fill(inverse.plain, plain_);
  if (!information.determinant()) fill(inverse.weighted, weighted_);
  work += cost::interchange_forms(size, count, information.determinant()) +
          cost::crossing(size, edits_->crossed(), count);
}

void InterchangeTable::pair_up(const Matrix& matrix, Forms& forms) {
  const Index count = length(partners_);
  pulled_.resizeLike(run_);
  crossed_.resize(2 * count, 2);
  for (Index t = 0; t < 2; ++t) {
    pulled_.col(t).noalias() = matrix.topLeftCorner(run_.rows(), run_.rows()) * run_.col(t);
    crossed_.col(t).noalias() = rows_ * pulled_.col(t);
  }
  const Eigen::Matrix2d alone = run_.transpose().lazyProduct(pulled_);
  const auto with_u = crossed_.col(0).array(), with_r = crossed_.col(1).array();
  forms.paired.resize(count, 3);
  forms.paired.col(0) = alone(0, 0) + forms.partner.col(0) - 2 * with_u.head(count);
  forms.paired.col(1) = with_r.head(count) + with_u.tail(count) - alone(0, 1) - forms.partner.col(1);
  forms.paired.col(2) = alone(1, 1) + forms.partner.col(2) - 2 * with_r.tail(count);
}

void InterchangeTable::rank(const Information& information, Index run, double most, Vector& losses,
                            double& work) {
  if (version_ != information.version()) refresh(information, work);
  const Information::Inverse& inverse = information.part();
  run_.col(0) = edits_->elements().col(run);
  edits_->residual(run, run_.col(1));
  pair_up(inverse.plain, plain_);
  if (!information.determinant()) pair_up(inverse.weighted, weighted_);
  const PairLoss loss(information, most);
  losses.setConstant(length(partners_), kInfinity);
  for (Index place = 0; place < length(partners_); ++place) {
    const Index other = partners_[place];
    const auto plain = plain_.paired.row(place),
               weighted = (information.determinant() ? plain_ : weighted_).paired.row(place);
    if (edits_->together(run, other) || !(plain(0) > kLeastPivot * plain_.partner(place, 0))) continue;
    const double spare = edits_->interchange_precision(run, other) - plain(2);
    losses(place) = loss.of({plain(0), plain(1), spare}, [&] { return Eigen::Array3d(weighted); });
  }
  work += cost::interchange_visit(run_.rows(), length(partners_), information.determinant()) +
          cost::crossing(run_.rows() + length(partners_), edits_->crossed(), 2);
}

}  // namespace phidesign
