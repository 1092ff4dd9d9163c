#include "search/moves/penalties.hpp"

#include <algorithm>
#include <cmath>

#include "search/tuning/settings.hpp"

namespace phidesign {
namespace {

// Keeps a float's rounding from showing a budget that is spent exactly as broken. In typical runs.
constexpr double kLeeway = 1e-5;

}  // namespace

Penalties::Penalties(const Problem& problem, const Window& window, const Indices& slots, double elasticity,
                     double from_runs, const PenaltySchedule& schedule)
    : limits_(&problem.limits),
      candidates_(&window.candidates()),
      schedule_(schedule),
      usage_(problem.limits, window.runs(slots)),
      size_(problem.k),
      budgets_(length(limits_->budgets)),
      stride_(1 + budgets_ + 2 * length(limits_->quotas)),
      column_terms_((length(*candidates_) + kLanes - 1) / kLanes * stride_),
      slot_terms_(length(slots) * stride_) {
  run_gain_ = static_cast<float>(std::max(from_runs, 1e-6 * elasticity) / static_cast<double>(size_));
  weights_.assign(limits_->count(), run_gain_ * static_cast<float>(schedule.stiffness));
  for (Index column = 0; column < length(*candidates_); ++column) {
    const Index candidate = (*candidates_)[column];
    const bool real = candidate != kNone;
    Index place = column / kLanes * stride_;
    const auto put = [&](double value) {
      column_terms_[place++][column % kLanes] = static_cast<float>(value);
    };
    const double price = real ? schedule.price_share * elasticity * limits_->prices(candidate) : 0;
    put(std::exp(std::clamp(price, -10.0, 10.0)));
    for (Index b = 0; b < budgets_; ++b)
      put(real ? limits_->budgets[b].costs(candidate) / limits_->budgets[b].per_run(size_) : 0);
    for (Index q = 0; q < length(limits_->quotas); ++q) {
      const Index group = real ? limits_->quotas[q].groups[candidate] : kNone;
      put(static_cast<double>(group));
      put(real ? static_cast<double>(usage_.added_misses(q, group, 1)) : 0);
    }
  }
  set_slot_terms(slots);
}

void Penalties::follow(Index added, Index removed, const Indices& slots) {
  usage_.enter((*candidates_)[added], 1);
  usage_.enter((*candidates_)[removed], -1);
  set_entry_terms((*candidates_)[added]);
  set_entry_terms((*candidates_)[removed]);
  set_slot_terms(slots);
  const double eased = feasible() ? 1 / schedule_.fall : 1;
  for (Index t = 0; t < length(weights_); ++t) {
    const float weight =
        weights_[t] * static_cast<float>(usage_.breach(t, size_) > 0 ? schedule_.rise : eased);
    weights_[t] = std::clamp(weight, tuning::kLeastPenalty * run_gain_, tuning::kMostPenalty * run_gain_);
  }
}

bool Penalties::allows(Index added, Index removed) const {
  LimitUsage trial = usage_;
  trial.enter((*candidates_)[added], 1);
  trial.enter((*candidates_)[removed], -1);
  return trial.feasible();
}

double Penalties::breach() const {
  double sum = 0;
  for (Index t = 0; t < count(); ++t) sum += usage_.breach(t, size_);
  return sum;
}

bool Penalties::alike(Index first, Index second) const {
  for (Index t = 1; t < stride_; ++t) {
    if (term(first, t) != term(second, t)) return false;
  }
  return true;
}

void Penalties::set_slot_terms(const Indices& slots) {
  float* out = slot_terms_.data();
  for (const Index column : slots) {
    const Index candidate = (*candidates_)[column];
    const bool real = candidate != kNone;
    *out++ = 1 / term(column, 0);
    for (Index b = 0; b < budgets_; ++b) {
      const double refund = real ? limits_->budgets[b].costs(candidate) : 0;
      *out++ = static_cast<float>((usage_.excess(b) - refund) / limits_->budgets[b].per_run(size_) - kLeeway);
    }
    for (Index q = 0; q < length(limits_->quotas); ++q) {
      const Index group = real ? limits_->quotas[q].groups[candidate] : kNone;
      *out++ = static_cast<float>(group);
      *out++ = real ? static_cast<float>(usage_.added_misses(q, group, -1)) : 0;
    }
  }
}

// For every column that shares a group with this candidate.
void Penalties::set_entry_terms(Index candidate) {
  if (candidate == kNone) return;
  for (Index q = 0; q < length(limits_->quotas); ++q) {
    const Index group = limits_->quotas[q].groups[candidate];
    const Pack misses = Pack{} + static_cast<float>(usage_.added_misses(q, group, 1));
    for (Index t = 1 + budgets_ + 2 * q; t < length(column_terms_); t += stride_) {
      column_terms_[t + 1] = column_terms_[t] == static_cast<float>(group) ? misses : column_terms_[t + 1];
    }
  }
}

}  // namespace phidesign
