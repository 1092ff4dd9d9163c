#include "search/update/bundle_tracker.hpp"

#include <algorithm>
#include <utility>

#include "search/cost.hpp"
#include "search/tuning.hpp"

namespace phidesign {
namespace {

double fresh_log_value(const Shortlist& shortlist, const Matrix& z, double& work) {
  work += cost::in_each(length(shortlist.scenarios), cost::evaluation(z.rows(), false));
  return shortlist.log_value_at(z);
}

}  // namespace

double BundleEvaluator::log_value(const VectorView& added, const VectorView& removed, double& work) {
  trial_ = z_;
  shortlist_->add(trial_, added, 1);
  shortlist_->add(trial_, removed, -1);
  return fresh_log_value(*shortlist_, trial_, work);
}

BundleTracker::BundleTracker(const Shortlist& shortlist, Matrix z, const BundlePotential& potential)
    : shortlist_(&shortlist),
      z_(std::move(z)),
      exact_(potential.exact()),
      offset_(exact_ ? shortlist.log_value_at(z_) - potential.log_value() : kInfinity),
      lowest_surrogate_(potential.log_value()) {}

void BundleTracker::follow(const VectorView& added, const VectorView& removed) {
  if (exact_) return;
  shortlist_->add(z_, added, 1);
  shortlist_->add(z_, removed, -1);
}

double BundleTracker::log_value(double log_surrogate, double record, double& work) {
  if (exact_) return log_surrogate + offset_;
  const bool tiny =
      z_.rows() <= tuning::kTinyDimension && length(shortlist_->scenarios) <= tuning::kFewScenarios;
  const bool lowest = log_surrogate < lowest_surrogate_;
  lowest_surrogate_ = std::min(lowest_surrogate_, log_surrogate);
  if (!tiny && !lowest && log_surrogate + offset_ >= record) return kInfinity;
  const double value = fresh_log_value(*shortlist_, z_, work);
  offset_ = std::min(offset_, value - log_surrogate);
  return value;
}

}  // namespace phidesign
