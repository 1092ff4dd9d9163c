#include "search/update/tracker.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "search/tuning/cost.hpp"
#include "search/tuning/settings.hpp"

namespace phidesign {

namespace {

bool has_updates(const Problem& problem) {
  return problem.criterion().nuisance == 0 && problem.criterion().aims.empty() && !problem.bundled();
}

}  // namespace

Tracker::Tracker(const Problem& problem, Matrix z, const Information& information, double move_cost)
    : problem_(&problem),
      exact_(information.exact()),
      z_(std::move(z)),
      offset_(exact_ ? problem.log_value_at(z_) - information.log_value() : kInfinity),
      previous_surrogate_(information.log_value()),
      lowest_surrogate_(previous_surrogate_),
      move_cost_(move_cost) {
  if (!exact_ && has_updates(problem) && TracePowers::handles(problem.criterion().p))
    powers_.emplace(problem.criterion()).reset(z_);
}

void Tracker::follow(const VectorView& added, const VectorView& removed) {
  if (exact_) return;
  if (problem_->bundled()) {
    problem_->add(z_, added, 1);
    problem_->add(z_, removed, -1);
    return;
  }
  for (Index a = 0; a < z_.cols(); ++a) z_.col(a) += added(a) * added - removed(a) * removed;
  if (powers_ && !powers_->singular()) {
    powers_->update(added, 1);
    powers_->update(removed, -1);
  }
  if (powers_ && (powers_->singular() || powers_->drifted())) powers_->reset(z_);
}

double Tracker::log_value(double log_surrogate, double record, double& work) {
  if (exact_) return log_surrogate + offset_;
  if (powers_) {
    work += cost::trace_powers(z_.rows(), problem_->criterion().p);
    return powers_->log_value();
  }
  if (!worth_factorising(log_surrogate, record, work)) return kInfinity;
  const double value = problem_->log_value_at(z_);
  const double price =
      cost::aims(*problem_) + (problem_->bundled() ? cost::in_each(*problem_, cost::factorisation(z_.rows()))
                                                   : cost::fresh_value(z_.rows()));
  work += price;
  allowance_ -= price;
  offset_ = std::min(offset_, value - log_surrogate);
  return value;
}

bool Tracker::worth_factorising(double surrogate_value, double record, double& work) {
  const bool downhill = surrogate_value < std::exchange(previous_surrogate_, surrogate_value);
  const bool lowest = surrogate_value < lowest_surrogate_;
  lowest_surrogate_ = std::min(lowest_surrogate_, surrogate_value);
  allowance_ += move_cost_;
  if (tuning::is_tiny(z_.rows(), length(problem_->parts))) return true;
  if (!downhill || allowance_ < 0) return false;
  if (problem_->criterion().p < kInfinity || !has_updates(*problem_))
    return lowest || offset_ == kInfinity || surrogate_value + offset_ < record;
  scratch_ = z_;
  scratch_.diagonal() -= problem_->criterion().scales.cwiseAbs2() * std::exp(1e-9 - record);
  work += cost::record_test(z_.rows());
  return factorises(scratch_);
}

void SwapEvaluator::reset(const Matrix& z) {
  z_ = z;
  if (has_updates(*problem_)) updated_.reset(z);
}

double SwapEvaluator::log_value(const VectorView& added, const VectorView& removed, double& work) {
  const bool powers = has_updates(*problem_) && TracePowers::handles(problem_->criterion().p);
  work += cost::in_each(*problem_, cost::evaluation(z_.rows(), powers)) + cost::aims(*problem_);
  if (!has_updates(*problem_)) {
    problem_->add(swapped_ = z_, added, 1);
    problem_->add(swapped_, removed, -1);
    return problem_->log_value_at(swapped_);
  }
  trial_ = updated_;
  trial_.update(added, 1);
  return trial_.update(removed, -1) < 1 - 1e-9 ? trial_.log_value() : kInfinity;
}

}  // namespace phidesign
