#include "rounding/loop.hpp"

#include <algorithm>
#include <cmath>

#include "rounding/tuning.hpp"

namespace phidesign {
namespace {

// On a grid a leverage often equals its limit exactly, and rounding must not decide that case.
constexpr double kTie = 1e-10;

// The item in whose stretch of the running sums `position` lies, or kNone past the end.
Index locate(const std::vector<double>& sums, double position) {
  if (sums.empty() || position >= sums.back()) return kNone;
  return std::upper_bound(sums.begin(), sums.end(), position) - sums.begin();
}

}  // namespace

ExchangeLoop::ExchangeLoop(const SplitWeights& split, const Criterion& criterion,
                           const ExchangeParameters& parameters, Random random)
    : split_(&split),
      parameters_(parameters),
      log_relaxed_(criterion.log_relaxed()),
      log_goal_(std::log1p(parameters.eps)),
      random_(random),
      chosen_(split.size()),
      size_(length(split.fixed)),
      action_(criterion.dimension(), parameters.alpha),
      objective_(criterion),
      projections_(tuning::kProjectionBlock) {
  for (Index j = 0; j < split.size(); ++j) {
    chosen_[j] = static_cast<char>(random_.uniform() < split.weights(j));
    size_ += chosen_[j];
  }
  refactorise();
}

// Pr(j) = x_j / M + sum_a (alpha h_a / M) x_j (v_j . e_a)^2 is a mixture, so one eigenvector at most is
// needed. A candidate that is already in the set stands for "none".
Index ExchangeLoop::draw_addition() {
  if (split_->size() == 0) return kNone;
  double position = random_.uniform() * parameters_.normaliser;
  Index candidate = locate(split_->add_sums, position);
  position -= split_->add_sums.back();
  if (candidate == kNone && position < action_.total_mass()) {
    const Vector& masses = action_.masses();
    Index a = 0;
    for (; a + 1 < masses.size() && position >= masses(a); ++a) position -= masses(a);
    candidate = draw_along(a);
  }
  return candidate != kNone && !holds(candidate) ? candidate : kNone;
}

// Draws j with probability x_j (v_j . e)^2. The rest of the total of 1 belongs to the fixed runs.
Index ExchangeLoop::draw_along(Index eigenvector) {
  double position = random_.uniform();
  for (Index first = 0; first < split_->size(); first += tuning::kProjectionBlock) {
    const Index count = std::min(tuning::kProjectionBlock, split_->size() - first);
    auto block = projections_.head(count);
    block.noalias() = split_->weighted.middleRows(first, count) * action_.eigenvectors().col(eigenvector);
    const double mass = block.squaredNorm();
    if (position >= mass) {
      position -= mass;
      continue;
    }
    Index j = 0;
    for (; j + 1 < count && position >= block(j) * block(j); ++j) position -= block(j) * block(j);
    return first + j;
  }
  return kNone;
}

// Proposes i with probability (1 - x_i) / M, and accepts it with the paper's second factor.
Index ExchangeLoop::draw_removal() {
  const Index candidate = locate(split_->remove_sums, random_.uniform() * parameters_.normaliser);
  if (candidate == kNone || !holds(candidate)) return kNone;
  return random_.uniform() < removal_acceptance(candidate) ? candidate : kNone;
}

// 1 - alpha v^T A^(1/2) v inside the removable set S', and 0 outside it.
double ExchangeLoop::removal_acceptance(Index candidate) {
  const auto [action, leverage] = action_.measure(split_->points.col(candidate));
  return action <= 0.5 + kTie && leverage <= parameters_.kappa + kTie ? 1 - action : 0;
}

double ExchangeLoop::probability(Index candidate) {
  const double x = split_->weights(candidate);
  if (holds(candidate)) return (1 - x) / parameters_.normaliser * removal_acceptance(candidate);
  return x / parameters_.normaliser * (1 + action_.measure(split_->points.col(candidate)).action);
}

void ExchangeLoop::apply(Exchange exchange) {
  if (exchange.empty()) return;
  // Adding first keeps the matrices away from singularity in between.
  if (exchange.added != kNone) update(exchange.added, 1);
  if (exchange.removed != kNone) update(exchange.removed, -1);
  action_.normalise();
  drifted_ = drifted_ || (objective_.singular() ? !action_.singular() : objective_.drifted());
  log_ratio_ = objective_.log_value() - log_relaxed_;
}

void ExchangeLoop::update(Index candidate, double sign) {
  const auto v = split_->points.col(candidate);
  chosen_[candidate] = static_cast<char>(sign > 0);
  size_ += static_cast<Index>(sign);
  ++updates_;
  if (!objective_.singular()) {
    // Z's spectrum and the objective each give this leverage, and they drift independently.
    const double leverage = action_.measure(v).leverage;
    drifted_ =
        drifted_ || !(std::abs(objective_.update(v, sign) - leverage) <= tuning::kMostDrift * leverage);
  }
  action_.update(v, sign);
}

Matrix ExchangeLoop::information() const {
  Indices members;
  for (Index j = 0; j < split_->size(); ++j) {
    if (holds(j)) members.push_back(j);
  }
  return split_->fixed_z + outer_sum(split_->points(Eigen::all, members));
}

void ExchangeLoop::refactorise() {
  const Matrix z = information();
  action_.reset(z);
  objective_.reset(action_.singular() ? Matrix::Zero(z.rows(), z.cols()) : z);
  log_ratio_ = objective_.log_value() - log_relaxed_;
  updates_ = 0;
  drifted_ = false;
}

bool ExchangeLoop::terminated() {
  if (log_ratio_ <= log_goal_ && updates_ > 0) refactorise();
  return log_ratio_ <= log_goal_;
}

Indices ExchangeLoop::runs() const {
  Indices all = split_->fixed;
  for (Index j = 0; j < split_->size(); ++j) {
    if (holds(j)) all.push_back(split_->origin[j]);
  }
  return all;
}

ExchangeOutcome run_exchange(const SplitWeights& split, const Criterion& criterion,
                             const ExchangeParameters& parameters, Random random, bool with_trace,
                             const StopToken& stop) {
  ExchangeLoop loop(split, criterion, parameters, random);
  ExchangeOutcome outcome;
  auto& trace = outcome.trace;
  const auto record = [&](Exchange exchange) {
    const auto place = [&](Index j) { return j == kNone ? kNone : split.origin[j]; };
    trace.push_back({place(exchange.added), place(exchange.removed), loop.size(), loop.log_ratio(),
                     loop.action().smallest_eigenvalue(), loop.action().c()});
  };
  // With no fractional candidate the set is X itself, and no step could change it.
  const auto going = [&] {
    return !loop.terminated() && outcome.iterations < parameters.cap && split.size() > 0;
  };
  while (going() && !stop.due()) {
    if (with_trace && trace.capacity() < trace.size() + tuning::kStepBatch)
      trace.reserve(2 * trace.size() + tuning::kStepBatch);
    for (std::size_t step = 0; step < tuning::kStepBatch && going(); ++step) {
      const Exchange exchange = loop.draw();
      loop.apply(exchange);
      if (loop.drifted()) loop.refactorise();
      ++outcome.iterations;
      if (with_trace) record(exchange);
    }
  }
  outcome.runs = loop.runs();
  outcome.converged = loop.terminated();
  outcome.log_ratio = loop.log_ratio();
  return outcome;
}

}  // namespace phidesign
