#include "bounds/branch_and_bound/newton_step.hpp"

#include <cmath>

#include "bounds/branch_and_bound/tree_tuning.hpp"

namespace phidesign::tree {

const Wide* NewtonStep::column(Index place) {
  if (slots_[place] == kNone) {
    const Index count = relaxation_.batch(), first = place / count * count;
    relaxation_.columns(first, columns_.row(used_));
    for (Index i = first; i < first + count; ++i) slots_[i] = used_++;
  }
  return columns_.row(slots_[place]);
}

// Missing a limit by one run's amount costs a few times what moving a run does.
void NewtonStep::choose_penalties() {
  const double* weights = workspace_[kWeight];
  const Index size = workspace_.front() * kWideLanes;
  double curvature = 1e-3 / static_cast<double>(node_.remaining);
  for (Index i = 0; i < size; ++i) curvature += weights[i] * workspace_[kCurvature][i];
  penalties_.resize(lines_.limits());
  for (Index limit = 0; limit < lines_.limits(); ++limit) {
    double squares = 1e-300;
    for (Index i = 0; i < size; ++i) {
      const double share =
          weights[i] + 0.1 * static_cast<double>(node_.remaining) / static_cast<double>(size);
      squares += share * lines_.amounts[limit][i] * lines_.amounts[limit][i];
    }
    penalties_[limit] = tuning::kPenalty * curvature / std::max(squares, 1e-12);
  }
}

double NewtonStep::price_at(Index line, double total) const {
  const double penalty = penalties_[lines_.limit_of(line)], shifted = total + multipliers_[line] / penalty;
  return penalty *
         (std::max(shifted - lines_.upper[line], 0.0) + std::min(shifted - lines_.lower[line], 0.0));
}

void NewtonStep::shift(Index line, double amount) {
  totals_[line] += amount;
  const double price = price_at(line, totals_[line]);
  if (price != node_.prices[line]) lines_.charge(line, price - node_.prices[line], workspace_.packed(kGain));
  node_.prices[line] = price;
}

// The prices become the multipliers. Gives how much the gains may have moved.
double NewtonStep::renew_prices() {
  multipliers_ = node_.prices;
  double moved = 0;
  for (Index line = 0; line < lines_.count(); ++line) {
    shift(line, 0);
    const double change = std::abs(node_.prices[line] - multipliers_[line]);
    moved += change * (change / penalties_[lines_.limit_of(line)] + std::abs(totals_[line]));
  }
  return moved;
}

NewtonStep::Pair NewtonStep::choose_pair() const {
  const Wide *gains = workspace_.packed(kGain), *weights = workspace_.packed(kWeight);
  const Wide *caps = workspace_.packed(kCap), out = spread(Largest::kOut);
  Largest best, worst;
  for (Index j = 0; j < workspace_.front(); ++j) {
    best.take(weights[j] < caps[j] ? gains[j] : out);
    worst.take(weights[j] > 0 ? -gains[j] : out);
  }
  return {best.place(), worst.place()};
}

double NewtonStep::curvature_of(const Pair& pair) {
  // If there is no space for both columns, those that are stored are given up.
  if (used_ + 2 * kWideLanes > columns_.rows()) {
    std::fill(slots_.begin(), slots_.end(), kNone);
    used_ = 0;
  }
  const double* curvatures = workspace_[kCurvature];
  const double crossed = reinterpret_cast<const double*>(column(pair.up))[pair.down];
  return std::max(curvatures[pair.up] + curvatures[pair.down] - 2 * crossed, 1e-200);
}

// Gives the fall in the model's value.
double NewtonStep::move(const Pair& pair, double step, double curvature) {
  const Wide *gaining = column(pair.up), *losing = column(pair.down);
  Wide *weights = workspace_.packed(kWeight), *gains = workspace_.packed(kGain);
  const double slope = workspace_[kGain][pair.up] - workspace_[kGain][pair.down];
  for (Index j = 0, packs = workspace_.front(); j < packs; ++j) gains[j] -= step * (gaining[j] - losing[j]);
  // Whole packs are stored, since a load of one would wait for a store into a part of it.
  weights[pair.up / kWideLanes] += in_lane(pair.up % kWideLanes, step);
  weights[pair.down / kWideLanes] -= in_lane(pair.down % kWideLanes, step);
  for (Index limit = 0; limit < lines_.limits(); ++limit) {
    shift(lines_.line(limit, pair.up), step * lines_.amounts[limit][pair.up]);
    shift(lines_.line(limit, pair.down), -step * lines_.amounts[limit][pair.down]);
  }
  work_ += tuning::step_work(workspace_.front() * kWideLanes, lines_.limits());
  return step * (slope - 0.5 * step * curvature);
}

// The step is shortened by the penalties that apply now, or by all if it would run into another.
double NewtonStep::limited_length(const Pair& pair, double slope, double curvature, double most) const {
  const auto each_line = [&](const auto& visit) {
    for (Index limit = 0; limit < lines_.limits(); ++limit) {
      const Index gaining = lines_.line(limit, pair.up), losing = lines_.line(limit, pair.down);
      const double gained = lines_.amounts[limit][pair.up], lost = lines_.amounts[limit][pair.down];
      visit(gaining, gaining == losing ? gained - lost : gained, penalties_[limit]);
      if (gaining != losing) visit(losing, -lost, penalties_[limit]);
    }
  };
  double present = curvature, all = curvature;
  each_line([&](Index line, double amount, double penalty) {
    all += penalty * amount * amount;
    if (node_.prices[line] != 0) present += penalty * amount * amount;
  });
  const double step = std::min(slope / present, most);
  double fall = step * curvature;
  each_line([&](Index line, double amount, double /*penalty*/) {
    fall += amount * (price_at(line, totals_[line] + step * amount) - node_.prices[line]);
  });
  return fall <= slope * (1 + 1e-6) ? step : std::max(std::min(slope / all, most), step * slope / fall);
}

void NewtonStep::begin() {
  const Index size = workspace_.front() * kWideLanes;
  relaxation_.curvatures(workspace_.front(), workspace_.packed(kCurvature));
  columns_.shape(std::min(size, tuning::kMostColumnEntries / size) + 2 * kWideLanes, size);
  slots_.assign(size, kNone);
  used_ = 0;
  if (lines_.count() > 0) choose_penalties();
}

double NewtonStep::take(double above, double looseness) {
  const double *weights = workspace_[kWeight], *gains = workspace_[kGain], *caps = workspace_[kCap];
  const bool limited = lines_.count() > 0;
  if (limited) {
    lines_.total_up(weights, totals_);
    renew_prices();
  }
  double first = 0;
  const Index most_steps = tuning::most_steps(workspace_.front() * kWideLanes, limited);
  for (Index steps = 1; steps <= most_steps; ++steps) {
    const Pair pair = choose_pair();
    const double slope = pair.up == kNone || pair.down == kNone ? 0 : gains[pair.up] - gains[pair.down];
    const double gap = slope * static_cast<double>(node_.remaining);
    if (steps == 1) first = gap;
    const double tolerance = looseness * tuning::step_tolerance(std::abs(above), first);
    if (!(gap > std::max(0.0, tolerance))) {
      if (limited && renew_prices() > tolerance) continue;
      break;
    }
    // A weight that reaches its cap is taken a hair past it, so that rounding leaves it no crumb to gain.
    const double most =
        std::min((caps[pair.up] - weights[pair.up]) * (1 + 1e-15) + 1e-16, weights[pair.down]);
    const double curvature = curvature_of(pair);
    const double step =
        limited ? limited_length(pair, slope, curvature, most) : std::min(slope / curvature, most);
    above -= move(pair, step, curvature);
    if (limited && steps % tuning::kStepsForPrices == 0) renew_prices();
  }
  return above;
}

double NewtonStep::try_weight(Index place, double weight, double above, std::vector<double>& weights) {
  double *current = workspace_[kWeight], *caps = workspace_[kCap];
  const double present = current[place], cap = caps[place];
  saved_.shape(2, workspace_.front() * kWideLanes);
  std::copy_n(workspace_.packed(kWeight), workspace_.front(), saved_.row(0));
  std::copy_n(workspace_.packed(kGain), workspace_.front(), saved_.row(1));
  saved_prices_ = multipliers_ = node_.prices;
  lines_.total_up(current, totals_);
  // The candidate is hidden from the choice of pairs, and is paired with the best until it has its weight.
  current[place] = caps[place] = 0;
  for (double rest = std::abs(weight - present); rest > 1e-9;) {
    const Pair best = choose_pair(), pair = weight > present ? Pair{place, best.down} : Pair{best.up, place};
    if (pair.up == kNone || pair.down == kNone) break;
    const double most = weight > present ? current[pair.down] : caps[pair.up] - current[pair.up] + 1e-15;
    const double step = std::min({rest, most, std::max(rest / 3, 0.1)});
    above -= move(pair, step, curvature_of(pair));
    current[place] = 0;
    rest -= step;
  }
  above = take(above, tuning::kTrialLooseness);
  weights.assign(current, current + std::min(saved_.columns(), workspace_.size()));
  weights[place] = weight;
  caps[place] = cap;
  std::copy_n(saved_.row(0), workspace_.front(), workspace_.packed(kWeight));
  std::copy_n(saved_.row(1), workspace_.front(), workspace_.packed(kGain));
  node_.prices = saved_prices_;
  return above;
}

}  // namespace phidesign::tree
