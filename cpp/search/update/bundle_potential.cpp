#include "search/update/bundle_potential.hpp"

#include <cmath>
#include <utility>

#include "search/tuning.hpp"

namespace phidesign {

BundlePotential::BundlePotential(const Shortlist& shortlist, SurrogateAt surrogate, const Matrix& z,
                                 double sharpness, double ridge)
    : shortlist_(&shortlist) {
  const Index d = shortlist.dimension(), count = length(shortlist.scenarios);
  bool singular = false;
  Matrix root;
  for (Index s = 0; s < count && !singular && shortlist.criterion.nuisance == 0; ++s)
    singular = !whitener(shortlist.block(z, s), root);
  exact_ = !singular && is_own_surrogate(shortlist.criterion);
  parts_.reserve(count);
  for (Index s = 0; s < count; ++s) {
    parts_.emplace_back(
        singular ? Surrogate{Vector::Constant(d, -tuning::kRankRidge), {}}
                 : surrogate(shortlist.scenarios[s].criterion, shortlist.block(z, s), sharpness, ridge));
  }
  const Index updates = 2 * shortlist.depth * count;
  state_ = {Matrix(d, d * count), Matrix(d, determinant() ? 0 : d * count), Vector(count)};
  updates_ = {Matrix(d, updates), Matrix::Zero(d, updates), Vector(updates)};
}

bool BundlePotential::reset(const Matrix& z) {
  log_value_ = 0;
  state_.traces.setOnes();
  for (Index s = 0; s < length(parts_); ++s) {
    Potential& part = parts_[s];
    if (!part.reset(shortlist_->block(z, s))) return false;
    shortlist_->block(state_.inverse, s) = outer_sum(part.root().transpose());
    if (!determinant())
      shortlist_->block(state_.weighted, s) = outer_sum(part.weighted_root().transpose()) / part.trace();
    log_value_ += shortlist_->scenarios[s].probability * part.log_value();
  }
  return true;
}

double BundlePotential::response(const Matrix& extra) const {
  double sum = 0;
  for (Index s = 0; s < length(parts_); ++s)
    sum += shortlist_->scenarios[s].probability * parts_[s].response(shortlist_->block(extra, s));
  return sum;
}

double BundlePotential::propose(const VectorView& added, const VectorView& removed) {
  const Index depth = shortlist_->depth;
  trial_ = state_;
  log_change_ = 0;
  for (Index s = 0; s < length(parts_); ++s) {
    double ratio = 1;
    for (Index t = 0; t < 2 * depth; ++t) {
      const auto rows = shortlist_->rows((t < depth ? added : removed).data(), s);
      const double factor = update(s, 2 * depth * s + t, rows.col(t % depth), t < depth ? 1 : -1);
      if (!(factor > 1e-9)) return kInfinity;
      ratio *= factor;
    }
    const double change = determinant() ? 1 / ratio : trial_.traces(s) / state_.traces(s);
    if (!(change > 0)) return kInfinity;
    log_change_ += shortlist_->scenarios[s].probability * std::log(change);
  }
  return std::expm1(log_change_);
}

double BundlePotential::update(Index scenario, Index place, const VectorView& row, double sign) {
  auto inverse = shortlist_->block(trial_.inverse, scenario);
  auto a = updates_.plain.col(place), q = updates_.weighted.col(place);
  a.noalias() = inverse * row;
  const double factor = 1 + sign * row.dot(a), sigma = updates_.sigmas(place) = sign / factor;
  for (Index t = 0; t < a.size(); ++t) inverse.col(t) -= (sigma * a(t)) * a;
  if (determinant()) return factor;
  auto weighted = shortlist_->block(trial_.weighted, scenario);
  q.noalias() = weighted * row;
  const double fall = sigma * row.dot(q);
  trial_.traces(scenario) -= fall;
  q -= (fall / 2) * a;
  for (Index t = 0; t < a.size(); ++t) weighted.col(t) -= (sigma * a(t)) * q + (sigma * q(t)) * a;
  return factor;
}

void BundlePotential::accept() {
  std::swap(state_, trial_);
  log_value_ += log_change_ / static_cast<double>(determinant() ? shortlist_->dimension() : 1);
}

}  // namespace phidesign
