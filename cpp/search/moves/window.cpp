#include "search/moves/window.hpp"

#include <algorithm>
#include <utility>

#include "search/tuning/cost.hpp"
#include "search/tuning/settings.hpp"

namespace phidesign {
namespace {

using tuning::kMostSlots;

// Moves all but kMostSlots runs to the result. Those that stay are as varied as can be, and otherwise the
// least promising, give or take some chance.
Indices split_off_held(Indices& runs, Random& random) {
  if (length(runs) <= kMostSlots) return {};
  std::sort(runs.begin(), runs.end());
  std::vector<std::pair<double, Index>> ranked;
  double copy = 0;
  for (Index i = 0; i < length(runs); ++i) {
    copy = i > 0 && runs[i] == runs[i - 1] ? copy + 1 : 0;
    const double lateness = static_cast<double>(i) + kMostSlots * random.uniform();
    ranked.emplace_back(copy - lateness / static_cast<double>(length(runs) + kMostSlots), runs[i]);
  }
  std::sort(ranked.begin(), ranked.end());
  for (Index i = 0; i < length(runs); ++i) runs[i] = ranked[i].second;
  Indices held(runs.begin() + kMostSlots, runs.end());
  runs.resize(kMostSlots);
  return held;
}

}  // namespace

Window::Window(const Problem& problem, Indices runs, const Fitness& fitness, const WindowPlan& plan,
               Random& random, double& work)
    : problem_(&problem), held_(split_off_held(runs, random)), held_information_(problem.information(held_)) {
  const Indices caps = problem.list->room(held_);
  Indices column_of(problem.list->size(), kNone);
  for (const Index run : runs) {
    if (std::exchange(column_of[run], 0) == kNone) candidates_.push_back(run);
  }
  Indices others;
  for (Index j = 0; j < problem.list->size(); ++j) {
    if (column_of[j] == kNone && caps[j] > 0) others.push_back(j);
  }
  const Index width = plan.promising + plan.fitting + plan.chance;
  const bool all_fit = length(others) <= tuning::stretched_window(width);
  complete_ = all_fit && held_.empty();
  if (!all_fit) {
    const Index ranked = plan.promising + plan.fitting;
    if (plan.fitting > 0) {
      const std::vector<float> changes = fitness(runs);
      std::partial_sort(
          others.begin() + plan.promising, others.begin() + ranked, others.end(),
          [&](Index a, Index b) { return std::pair(changes[a], a) < std::pair(changes[b], b); });
    }
    for (Index i = ranked; i < width; ++i) std::swap(others[i], others[i + random.below(length(others) - i)]);
    others.resize(width);
  }
  candidates_.insert(candidates_.end(), others.begin(), others.end());

  // The scan gives a tie to the first swap that it meets, so the order is random.
  random.shuffle(candidates_);
  random.shuffle(runs);
  points_ = problem.list->points(Eigen::all, candidates_);
  for (Index column = 0; column < length(candidates_); ++column) {
    column_of[candidates_[column]] = column;
    caps_.push_back(caps[candidates_[column]]);
  }
  for (const Index run : runs) first_slots_.push_back(column_of[run]);
  if (!problem.limits.fixed_size) {
    blank_ = length(candidates_);
    candidates_.push_back(kNone);
    first_slots_.insert(first_slots_.end(), tuning::blank_slots(length(runs)), blank_);
    caps_.push_back(length(first_slots_));
    points_.conservativeResize(Eigen::NoChange, blank_ + 1);
    points_.col(blank_).setZero();
  }
  work += cost::window(problem.dimension(), problem.k, problem.list->size());
}

Indices Window::runs(const Indices& slots) const {
  Indices all = held_;
  for (const Index column : slots) {
    if (column != blank_) all.push_back(candidates_[column]);
  }
  return all;
}

Matrix Window::information(const Indices& slots) const {
  return held_information_ + problem_->sum_over(points_, slots);
}

Indices Window::room(const Indices& slots) const {
  Indices left = caps_;
  for (const Index column : slots) --left[column];
  return left;
}

}  // namespace phidesign
