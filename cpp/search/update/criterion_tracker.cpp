#include "search/update/criterion_tracker.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "search/cost.hpp"
#include "search/tuning.hpp"

namespace phidesign {

CriterionTracker::CriterionTracker(const Criterion& criterion, Matrix z, double log_surrogate,
                                   double move_cost)
    : criterion_(&criterion),
      z_(std::move(z)),
      offset_(is_own_surrogate(criterion) ? criterion.log_value(z_) - log_surrogate : kInfinity),
      previous_surrogate_(log_surrogate),
      lowest_surrogate_(previous_surrogate_),
      move_cost_(move_cost),
      allowance_(0) {
  if (!is_own_surrogate(criterion) && criterion.nuisance == 0 && TracePowers::handles(criterion.p))
    powers_.emplace(criterion).reset(z_);
}

void CriterionTracker::follow(const VectorView& added, const VectorView& removed) {
  if (is_own_surrogate(*criterion_)) return;
  for (Index a = 0; a < z_.cols(); ++a) z_.col(a) += added(a) * added - removed(a) * removed;
  if (powers_ && !powers_->singular()) {
    powers_->update(added, 1);
    powers_->update(removed, -1);
  }
  if (powers_ && (powers_->singular() || powers_->drifted())) powers_->reset(z_);
}

double CriterionTracker::log_value(double log_surrogate, double record, double& work) {
  if (is_own_surrogate(*criterion_)) return log_surrogate + offset_;
  if (powers_) {
    work += cost::trace_powers(z_.rows(), criterion_->p);
    return powers_->log_value();
  }
  if (!worth_factorising(log_surrogate, record, work)) return kInfinity;
  const double value = criterion_->log_value(z_);
  const double price = cost::fresh_value(z_.rows());
  work += price;
  allowance_ -= price;
  offset_ = std::min(offset_, value - log_surrogate);
  return value;
}

bool CriterionTracker::worth_factorising(double surrogate_value, double record, double& work) {
  const bool downhill = surrogate_value < std::exchange(previous_surrogate_, surrogate_value);
  const bool lowest = surrogate_value < lowest_surrogate_;
  lowest_surrogate_ = std::min(lowest_surrogate_, surrogate_value);
  allowance_ += move_cost_;
  if (z_.rows() <= tuning::kTinyDimension) return true;
  if (!downhill || allowance_ < 0) return false;
  if (criterion_->p < kInfinity || criterion_->nuisance > 0)
    return lowest || offset_ == kInfinity || surrogate_value + offset_ < record;
  scratch_ = z_;
  scratch_.diagonal() -= criterion_->scales.cwiseAbs2() * std::exp(1e-9 - record);
  work += cost::record_test(z_.rows());
  return factorises(scratch_);
}

void SwapEvaluator::reset(const Matrix& z) {
  z_ = z;
  if (criterion_->nuisance == 0) updated_.reset(z);
}

double SwapEvaluator::log_value(const VectorView& added, const VectorView& removed, double& work) {
  work += cost::evaluation(z_.rows(), criterion_->nuisance == 0 && TracePowers::handles(criterion_->p));
  if (criterion_->nuisance > 0) return criterion_->log_value(z_ + outer_sum(added) - outer_sum(removed));
  trial_ = updated_;
  trial_.update(added, 1);
  return trial_.update(removed, -1) < 1 - 1e-9 ? trial_.log_value() : kInfinity;
}

}  // namespace phidesign
