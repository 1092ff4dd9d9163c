#include "search/kernels/trade_table.hpp"

#include <algorithm>

#include "search/block_tuning.hpp"
#include "search/cost.hpp"

namespace phidesign {

void TradeTable::draw_partners(Random& random) {
  const Index k = runs_->points().cols(), count = std::min(k, tuning::kMostPartners);
  if (count == k && !partners_.empty()) return;
  partners_.resize(count);
  for (Index place = 0; place < count; ++place) partners_[place] = count == k ? place : random.below(k);
  version_ = kNone;
}

void TradeTable::refresh(double& work) {
  const Inverses& inverses = potential_->inverses();
  const Index count = length(partners_), size = inverses.plain.rows();
  version_ = potential_->version();
  run_.resize(size, 2);
  rows_.resize(2 * count, size);
  scratch_.resize(2 * count, size);
  for (Index place = 0; place < count; ++place) {
    runs_->residual(partners_[place], run_.col(1));
    rows_.row(place) = runs_->elements().col(partners_[place]);
    rows_.row(count + place) = run_.col(1);
  }
  const auto fill = [&](const Matrix& matrix, Forms& forms) {
    multiply(rows_, matrix, scratch_);
    forms.own.setZero(count, 3);
    for (Index element = 0; element < size; ++element) {
      const auto rows = rows_.col(element).array(), pulled = scratch_.col(element).array();
      forms.own.col(0) += rows.head(count) * pulled.head(count);
      forms.own.col(1) += rows.head(count) * pulled.tail(count);
      forms.own.col(2) += rows.tail(count) * pulled.tail(count);
    }
  };
  fill(inverses.plain, plain_);
  if (!inverses.determinant()) fill(inverses.weighted, weighted_);
  work += cost::trade_forms(size, count, inverses.determinant());
}

void TradeTable::trade(const Matrix& matrix, Forms& forms) {
  const Index count = length(partners_);
  pulled_.resizeLike(run_);
  crossed_.resize(2 * count, 2);
  for (Index t = 0; t < 2; ++t) {
    pulled_.col(t).noalias() = matrix * run_.col(t);
    crossed_.col(t).noalias() = rows_ * pulled_.col(t);
  }
  const Eigen::Matrix2d own = run_.transpose().lazyProduct(pulled_);
  const auto with_u = crossed_.col(0).array(), with_r = crossed_.col(1).array();
  forms.traded.resize(count, 3);
  forms.traded.col(0) = own(0, 0) + forms.own.col(0) - 2 * with_u.head(count);
  forms.traded.col(1) = with_r.head(count) + with_u.tail(count) - own(0, 1) - forms.own.col(1);
  forms.traded.col(2) = own(1, 1) + forms.own.col(2) - 2 * with_r.tail(count);
}

void TradeTable::rank(Index run, double most, Vector& losses, double& work) {
  if (version_ != potential_->version()) refresh(work);
  const Inverses& inverses = potential_->inverses();
  run_.col(0) = runs_->elements().col(run);
  runs_->residual(run, run_.col(1));
  trade(inverses.plain, plain_);
  if (!inverses.determinant()) trade(inverses.weighted, weighted_);
  const BlockPotential::Cutoff cutoff = potential_->cutoff(most);
  losses.setConstant(length(partners_), kInfinity);
  for (Index place = 0; place < length(partners_); ++place) {
    const Index other = partners_[place];
    const auto plain = plain_.traded.row(place),
               weighted = (inverses.determinant() ? plain_ : weighted_).traded.row(place);
    if (runs_->together(run, other) || !(plain(0) > kLeastPivot * plain_.own(place, 0))) continue;
    const double spare = runs_->trade_precision(run, other) - plain(2);
    losses(place) =
        potential_->loss_of({plain(0), plain(1), spare}, [&] { return Eigen::Array3d(weighted); }, cutoff);
  }
  work += cost::trade_visit(run_.rows(), length(partners_), inverses.determinant());
}

}  // namespace phidesign
