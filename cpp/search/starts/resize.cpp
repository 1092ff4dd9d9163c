#include <algorithm>
#include <cmath>
#include <cstdlib>

#include "search/starts/starts.hpp"
#include "search/tuning/cost.hpp"
#include "search/tuning/settings.hpp"

namespace phidesign {
namespace {

// What one run more or less of each of some candidates would do to D, or to A weighted like the criterion.
class MarginalGains {
 public:
  // The ridge lets Z be singular.
  MarginalGains(const Problem& problem, const Indices& runs, const Indices& candidates, double ridge)
      : points_(problem.list->points(Eigen::all, candidates)),
        weights_(problem.criterion().padded(
            problem.criterion().scales.array().pow(2 * std::min(problem.criterion().p, 1.0)))),
        total_weight_(weights_.sum()),
        prices_(problem.limits.prices(candidates)),
        determinant_(problem.criterion().p == 0 && problem.criterion().nuisance == 0) {
    if (problem.criterion().nuisance > 0) ridge = tuning::kResizingRidge;
    Matrix z = problem.information(runs);
    z.diagonal() += ridge * z.diagonal().cwiseMax(1.0);
    Matrix root = Matrix::Identity(z.rows(), z.cols());
    whitener(z, root);
    solved_ = product(outer_sum(root.transpose()), points_);
  }

  // v^T Z^-1 v.
  [[nodiscard]] double leverage(Index j) const { return points_.col(j).dot(solved_.col(j)); }

  // About the fall in log Phi_p from adding j (sign 1), or the rise from removing it (-1), less its price.
  [[nodiscard]] double worth(Index j, double sign) const {
    const double ratio = std::max(1 + sign * leverage(j), 1e-300);
    const double change =
        determinant_ ? sign * std::log(ratio) : solved_.col(j).cwiseAbs2().dot(weights_) / ratio;
    return change / total_weight_ - prices_(j);
  }

  void update(Index j, double sign) {
    const Vector w = solved_.col(j);
    const double sigma = sign / (1 + sign * leverage(j));
    for (Index other = 0; other < points_.cols(); ++other) {
      solved_.col(other) -= (sigma * w.dot(points_.col(other))) * w;
    }
  }

 private:
  Matrix points_;
  Vector weights_;
  double total_weight_;
  Vector prices_;
  bool determinant_;
  Matrix solved_;  // Z^-1 points
};

// The j below `count` with the largest figure. A figure of minus infinity rules j out.
template <class Figure>
Index best_of(Index count, const Figure& figure) {
  Index best = 0;
  double highest = -kInfinity;
  for (Index j = 0; j < count; ++j) {
    const double value = figure(j);
    if (value > highest || (highest == -kInfinity && std::isnan(value))) best = j, highest = value;
  }
  return best;
}

// The most promising candidates that have room, `extra` more of them than it takes to hold `needed` runs. The
// relaxation's support always counts, since it spans every direction.
Indices open_candidates(const Problem& problem, const Indices& room, Index needed, Index extra) {
  const SplitWeights& split = problem.list->split;
  const Index support =
      std::max(split.fixed.empty() ? 0 : split.fixed.back(), split.origin.empty() ? 0 : split.origin.back());
  Indices open;
  for (Index j = 0; j < problem.list->size() && (j <= support || needed > 0 || extra > 0); ++j) {
    if (room[j] <= 0) continue;
    open.push_back(j);
    needed > 0 ? needed -= room[j] : --extra;
  }
  return open;
}

void grow(const Problem& problem, Indices& runs, Index size, const StopToken& stop) {
  Matrix root;
  const auto singular = [&] { return !whitener(problem.information(runs), root); };
  const bool deficient = problem.criterion().nuisance == 0 && singular();
  if (!deficient && length(runs) >= size) return;
  Indices room = problem.list->room(runs);
  const Indices open = open_candidates(problem, room, size - length(runs), 2 * problem.dimension());
  MarginalGains gains(problem, runs, open, deficient ? 1e-7 : 0);
  const auto best_open = [&](const auto& figure) {
    return best_of(length(open), [&](Index j) { return room[open[j]] > 0 ? figure(j) : -kInfinity; });
  };
  const auto add = [&](Index j) {
    runs.push_back(open[j]);
    --room[open[j]];
  };
  // Under the ridge, a direction that is still missing shows as an enormous leverage.
  for (Index added = 0; deficient && added < 2 * problem.dimension() && !open.empty(); ++added) {
    const Index j = best_open([&](Index t) { return gains.leverage(t); });
    if (room[open[j]] <= 0 || (gains.leverage(j) * static_cast<double>(problem.k) < 1e6 && !singular()))
      break;
    add(j);
    gains.update(j, 1);
  }
  while (length(runs) < size && !stop.due()) {
    const Index j = best_open([&](Index t) { return gains.worth(t, 1); });
    add(j);
    gains.update(j, 1);
  }
  // Out of time, any runs will do.
  for (Index j = 0; length(runs) < size; j = (j + 1) % length(open)) {
    if (room[open[j]] > 0) add(j);
  }
}

void shrink(const Problem& problem, Indices& runs, Index wanted) {
  if (length(runs) <= wanted) return;
  Indices counts(problem.list->size());
  Indices used;
  for (const Index run : runs) {
    if (counts[run]++ == 0) used.push_back(run);
  }
  MarginalGains gains(problem, runs, used, 1e-10);
  for (Index size = length(runs); size > wanted; --size) {
    // Leverages sum to d, so one is at most d / size; a run whose leverage is near 1 holds up the rank.
    const double limit = (1 + static_cast<double>(problem.dimension()) / static_cast<double>(size)) / 2;
    const Index j = best_of(length(used), [&](Index t) {
      if (counts[used[t]] == 0) return -kInfinity;
      const double leverage = gains.leverage(t);
      if (problem.criterion().nuisance == 0 && leverage > std::clamp(limit, 0.99, 1 - 1e-7)) return -1e300;
      return -gains.worth(t, -1);
    });
    if (!problem.limits.fixed_size && gains.leverage(j) > 0.99) break;
    --counts[used[j]];
    gains.update(j, -1);
  }
  runs.clear();
  for (const Index candidate : used) runs.insert(runs.end(), counts[candidate], candidate);
}

}  // namespace

void resize_design(const Problem& problem, Indices& runs, Index size, const StopToken& stop, double& work) {
  const Index columns = std::min(problem.list->size(), std::max(length(runs), problem.list->split.size()));
  const Index steps = problem.dimension() / 2 + std::abs(length(runs) - size);
  work += cost::resize(problem.dimension(), steps, columns);
  grow(problem, runs, size, stop);
  shrink(problem, runs, size);
}

}  // namespace phidesign
