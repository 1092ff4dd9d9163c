// Lowers the criterion by moving the continuous settings of all the runs at once, within the region and the
// budgets, by the spectral projected gradient method of Birgin, Martinez and Raydan.

#include <algorithm>
#include <cmath>
#include <deque>
#include <utility>

#include "factors/projection.hpp"
#include "models/product_basis.hpp"
#include "search/moves/peaks.hpp"
#include "search/moves/ties.hpp"
#include "search/task.hpp"
#include "search/tuning/cost.hpp"
#include "search/tuning/settings.hpp"

namespace phidesign {
namespace {

// A design, with log Phi_p for the p that is being followed, and its gradient in the settings.
struct Iterate {
  Matrix points, gradient;
  double log_value = kInfinity;
};

// With Z^-1 = root' root and root C = P diag(mu)^(1/2) Q', the gradient in a whitened row v is -2 F F' v, for
// F = root' P diag(mu^p / sum mu^p)^(1/2). In blocks, v is the row's column of U Q.
Iterate at(const Problem& problem, const Criterion& criterion, const ProductBasis& basis, double p,
           Matrix points) {
  const Index targets = criterion.scales.size();
  const Matrix& map = problem.parts.front().map;
  const Units& units = problem.units;
  const Matrix elements = problem.elements(points), rows = product(map, elements);
  Matrix residuals = units.weighed(rows), root;
  const Matrix z = !units.nested       ? problem.sum_of(elements)
                   : units.depth() > 0 ? product(residuals, rows.transpose())
                                       : outer_sum(rows);
  if (units.crossed() > 0) {
    const Matrix& anchor = units.anchors.front();
    const Matrix known = product(anchor.topRows(map.cols()), anchor.bottomRows(units.crossed()).transpose());
    residuals -= product(product(map, known), units.crossing);
  }
  Iterate result{std::move(points), {}};
  if (!whitener(problem.base + z, root)) return result;
  Matrix turn = root.leftCols(targets) * criterion.scales.asDiagonal();
  Matrix factor, pull;
  if (!criterion.aims.empty()) {
    result.log_value = log_aims(criterion.aims, root, p, &pull);
  } else if (p == 0 && criterion.nuisance == 0) {
    result.log_value = 2 * turn.diagonal().array().log().mean();
    factor = root.transpose() / std::sqrt(static_cast<double>(targets));
  } else if (p == 1) {
    result.log_value = std::log(turn.squaredNorm() / static_cast<double>(targets));
    factor = product(root.transpose(), turn) / turn.norm();
  } else {
    const Eigenpairs variances =
        p > 1 ? symmetric_spectrum(outer_sum(turn.transpose())) : graded_spectrum(turn);
    const Eigen::ArrayXd values = variances.values.array().max(1e-300);
    const Eigen::ArrayXd shares = (values / values.maxCoeff()).pow(p);
    result.log_value = log_power_mean(values, p);
    const Vector lengths = (shares / shares.sum() / values).sqrt();
    factor = product(root.transpose(), product(turn, variances.vectors * lengths.asDiagonal()));
  }
  pull = criterion.aims.empty() ? outer_sum(factor) : product(root.transpose(), product(pull, root));
  const Matrix pulls = product(-2 * map.transpose(), product(pull, residuals));
  result.gradient.resizeLike(result.points);
  for (Index run = 0; run < rows.cols(); ++run)
    basis.gradient(result.points.col(run), pulls.col(run), result.gradient.col(run));
  if (!result.gradient.allFinite()) result.log_value = kInfinity;
  return result;
}

// The nearest designs that keep to the region and the budgets, and leave the required runs where they are.
class Feasible {
 public:
  Feasible(const Problem& problem, const Matrix& points)
      : ties(problem, points),
        problem_(&problem),
        projection_(*problem.candidates.region, [&](Index factor) { return problem.is_pinned(factor); }) {
    Matrix movable = Matrix::Ones(points.rows(), points.cols());
    auto required = problem.required;
    for (const Index key : problem.pattern.earlier) required[key] = points.cols();
    for (Index run = 0; run < points.cols() && !required.empty(); ++run) {
      if (required[problem.key(points.col(run))]-- > 0) movable.col(run).setZero();
    }
    ties.tie(movable);
    scales = (movable.array() == 1).cast<double>().colwise() * projection_.scales().array();
  }

  // Each budget's multiplier pushes every run against its slopes, and is the least that keeps to it.
  Matrix nearest(Matrix aim, const Matrix& inside, double& work) {
    const std::vector<Budget>& budgets = problem_->limits.budgets;
    const LimitUsage usage = problem_->usage_of(inside);
    const auto spent = [&](Index b, const Matrix& points) {
      return budgets[b].slopes.dot((points - inside).rowwise().sum());
    };
    const auto room = [&](Index b) {
      return std::max(-usage.excess(b) - tuning::kUnspent * budgets[b].limit, 0.0);
    };
    Vector multipliers = Vector::Zero(length(budgets));
    for (Index turn = 0; turn < length(budgets) * (length(budgets) > 1 ? tuning::kMultiplierRounds : 1);
         ++turn) {
      const Index b = turn % length(budgets);
      Matrix push = scales.square().colwise() * budgets[b].slopes.array();
      const double steepest = (scales.colwise() * budgets[b].slopes.array()).abs().maxCoeff();
      if (steepest == 0) continue;
      push /= steepest;
      aim += std::exchange(multipliers(b), 0) * push;
      const auto exceeds = [&](double multiplier) {
        return spent(b, in_region(aim - multiplier * push, inside, work)) > room(b);
      };
      if (!exceeds(0)) continue;
      double low = 0, high = 1e-3;
      while (high < 1e6 && exceeds(high)) low = std::exchange(high, 8 * high);
      for (int halving = 0; halving < tuning::kMultiplierHalvings; ++halving)
        (exceeds((low + high) / 2) ? low : high) = (low + high) / 2;
      aim -= (multipliers(b) = high) * push;
    }
    aim = in_region(std::move(aim), inside, work);
    for (Index b = 0; b < length(budgets); ++b) {
      if (const double more = spent(b, aim); more > room(b)) aim = inside + room(b) / more * (aim - inside);
    }
    return aim;
  }

  // The range of each setting that may move, and otherwise 0.
  Eigen::ArrayXXd scales;
  Ties ties;

 private:
  Matrix in_region(Matrix points, const Matrix& inside, double& work) {
    for (Index run = 0; run < points.cols(); ++run)
      work += cost::sweeps(points.rows(), projection_.project(points.col(run), inside.col(run)) +
                                              3 * length(problem_->limits.budgets));
    return points;
  }

  const Problem* problem_;
  Projection projection_;
};

// One descent on a smooth p. The step is Barzilai and Borwein's, and need only beat the worst recent value.
Matrix descend(const Problem& problem, const Criterion& criterion, const ProductBasis& basis, double p,
               Matrix points, Index most_steps, double tolerance, const StopToken& stop, double& work) {
  Feasible feasible(problem, points);
  const Eigen::ArrayXXd &scales = feasible.scales, inverse_scales = (scales > 0).select(1 / scales, 0);
  const auto evaluate = [&](Matrix trial) {
    work += cost::gradient(problem.dimension(), trial.size(), trial.cols(),
                           criterion.aims.empty() && p != 0 && p != 1) +
            3 * cost::aims(problem);
    --most_steps;
    feasible.ties.tie(trial);
    Iterate iterate = at(problem, criterion, basis, p, std::move(trial));
    if (iterate.log_value < kInfinity) feasible.ties.tie(iterate.gradient);
    return iterate;
  };
  Iterate present = evaluate(std::move(points)), best = present;
  if (present.log_value == kInfinity) return best.points;
  std::deque<double> recent{present.log_value}, records{present.log_value};
  for (double stride = 0; most_steps > 0 && !stop.due();) {
    const Eigen::ArrayXXd slopes = present.gradient.array() * scales;
    const double steepest = slopes.abs().maxCoeff();
    if (!(steepest > 0)) break;
    stride =
        stride > 0 ? std::min(stride, tuning::kLongestStride / steepest) : tuning::kFirstStride / steepest;
    Matrix wanted =
        feasible.nearest(present.points - stride * (slopes * scales).matrix(), present.points, work);
    const Matrix step = wanted - present.points;
    const double promised = step.cwiseProduct(present.gradient).sum();
    if (!(promised < -1e-15)) break;

    const double allowed = *std::max_element(recent.begin(), recent.end());
    Iterate next = evaluate(std::move(wanted));
    for (double share = 1; !(next.log_value <= allowed + 1e-4 * share * promised);) {
      share /= 3;
      if (share < 1e-6 || stop.due()) return best.points;
      next = evaluate(present.points + share * step);
    }
    const Eigen::ArrayXXd moved = next.points - present.points;
    const double curvature = (moved * (next.gradient - present.gradient).array()).sum();
    stride = curvature > 0 ? (moved * inverse_scales).square().sum() / curvature : 10 * stride;
    present = std::move(next);
    if (present.log_value < best.log_value) best = present;

    recent.push_back(present.log_value);
    records.push_back(best.log_value);
    if (length(recent) <= tuning::kRecentSteps) continue;
    if (records.front() - records.back() < tolerance) break;
    recent.pop_front();
    records.pop_front();
  }
  return best.points;
}

// It ends after `most_steps`, or when the steps gain less than `tolerance`, and returns the log value. A
// large p has kinks that stall a descent, so it is approached through smaller ones.
double smooth_and_descend(const Problem& problem, const ProductBasis& basis, Matrix& points, Index most_steps,
                          double tolerance, const StopToken& stop, double& work) {
  const double goal = problem.criterion().power();
  const bool climbs = problem.criterion().has_peaks();
  Criterion criterion = problem.criterion();
  // The peaks move with the design, so each descent has those of its start.
  const auto value_of = [&](const Matrix& design) {
    work += cost::climbing(problem);
    if (!climbs) return problem.design_at(design).log_value;
    const Matrix z = problem.information(design);
    return (criterion = with_peaks(problem, z)).log_value(z);
  };
  double lowest = value_of(points);
  Matrix present = points;
  for (double p = std::min(goal, tuning::kFirstSmoothPower);;
       p = std::min(goal, p * tuning::kSmoothPowerGrowth)) {
    for (Index round = 0; round < (climbs ? tuning::kPeakRounds : 1); ++round) {
      present = descend(problem, criterion, basis, p, std::move(present), most_steps, tolerance, stop, work);
      const double seen = climbs ? criterion.log_value(problem.information(present)) : 0,
                   value = value_of(present);
      if (value < lowest) {
        lowest = value;
        points = present;
      }
      work += 2 * cost::whitening(problem.dimension(), points.cols());
      if (value < seen + tuning::kUnseenPeak / p) break;
    }
    if (p == goal || p * tolerance > tuning::kLastSmoothing || p > tuning::kLargestSmoothPower || stop.due())
      break;
  }
  return lowest;
}

}  // namespace

void Task::polish() {
  const Region& region = *problem->candidates.region;
  const auto* basis = dynamic_cast<const ProductBasis*>(problem->candidates.basis.get());
  const auto continuous = [&](const Direction& line) { return region.axis(line.lead).continuous(); };
  if (resting() || basis == nullptr || problem->candidates.allows || problem->criterion().is_aliasing() ||
      std::none_of(region.directions().begin(), region.directions().end(), continuous))
    return;
  Matrix points = result.design.points;
  const auto polished = [&](Index steps, double tolerance) {
    return smooth_and_descend(*problem, *basis, points, steps, tolerance, *stop, work);
  };
  const bool climbs = problem->criterion().has_peaks();
  if (polished(climbs ? tuning::kRoughPeakSteps : tuning::kRoughSteps, tuning::kRoughTolerance) <
          to_beat + (climbs ? tuning::kNearTheBestPeak : tuning::kNearTheBest) &&
      polished(tuning::kCloseSteps, tuning::kCloseTolerance) < to_beat)
    polished(tuning::kFullSteps, tuning::kFullTolerance);
  consider(points);
}

}  // namespace phidesign
