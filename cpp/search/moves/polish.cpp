#include "search/moves/polish.hpp"

#include <algorithm>
#include <cmath>
#include <deque>
#include <utility>

#include "factors/projection.hpp"
#include "search/coordinate_tuning.hpp"
#include "search/cost.hpp"

namespace phidesign {
namespace {

// A design, with log Phi_p for the p that is being followed, and its gradient in the settings.
struct Iterate {
  Matrix points, gradient;
  double log_value = kInfinity;
};

// With Z^-1 = root' root and root C = P diag(mu)^(1/2) Q', the gradient in a whitened row v is -2 F F' v, for
// F = root' P diag(mu^p / sum mu^p)^(1/2). In blocks, v is the row's column of U Q.
Iterate at(const Landscape& landscape, const ProductBasis& product_basis, double p, Matrix points) {
  const Criterion smooth{p, landscape.criterion.scales, landscape.criterion.nuisance};
  const Index targets = smooth.scales.size();
  const Matrix rows = product(landscape.map, landscape.elements(points));
  Iterate result{std::move(points), {}};
  Matrix root;
  if (!whitener(landscape.information_of(rows), root)) return result;
  Matrix turn = root.leftCols(targets) * smooth.scales.asDiagonal();
  Matrix factor;
  if (p == 0 && smooth.nuisance == 0) {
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
    result.log_value = smooth.log_mean(values);
    const Vector lengths = (shares / shares.sum() / values).sqrt();
    factor = product(root.transpose(), product(turn, variances.vectors * lengths.asDiagonal()));
  }
  const Matrix pulls =
      product(-2 * landscape.map.transpose(), product(outer_sum(factor), landscape.layout.weighed(rows)));
  result.gradient.resizeLike(result.points);
  for (Index run = 0; run < rows.cols(); ++run)
    product_basis.gradient(result.points.col(run), pulls.col(run), result.gradient.col(run));
  landscape.layout.tie(result.gradient);
  if (!result.gradient.allFinite()) result.log_value = kInfinity;
  return result;
}

// One descent on a smooth p. The step is Barzilai and Borwein's, and need only beat the worst recent value.
Matrix descend(const Landscape& landscape, const ProductBasis& product_basis, double p, Matrix points,
               Index most_steps, double tolerance, const StopToken& stop, double& work) {
  Indices pinned;
  for (Index factor = 0; factor < points.rows(); ++factor) {
    if (landscape.is_pinned(factor)) pinned.push_back(factor);
  }
  Projection projection(*landscape.terrain.region, pinned);
  const Eigen::ArrayXd scales = projection.scales(), inverse_scales = (scales > 0).select(1 / scales, 0);
  const auto evaluate = [&](Matrix trial) {
    work += cost::gradient(landscape.map.rows(), trial.size(), trial.cols(), p != 0 && p != 1);
    --most_steps;
    landscape.layout.tie(trial);
    return at(landscape, product_basis, p, std::move(trial));
  };
  Iterate present = evaluate(std::move(points)), best = present;
  if (present.log_value == kInfinity) return best.points;
  std::deque<double> recent{present.log_value}, records{present.log_value};
  for (double stride = 0; most_steps > 0 && !stop.due();) {
    const Eigen::ArrayXXd slopes = present.gradient.array().colwise() * scales;
    const double steepest = slopes.abs().maxCoeff();
    if (!(steepest > 0)) break;
    stride =
        stride > 0 ? std::min(stride, tuning::kLongestStride / steepest) : tuning::kFirstStride / steepest;
    Matrix wanted = present.points - stride * (slopes.colwise() * scales).matrix();
    for (Index run = 0; run < wanted.cols(); ++run)
      work += cost::sweeps(wanted.rows(), projection.project(wanted.col(run), present.points.col(run)));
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
    stride = curvature > 0 ? (moved.colwise() * inverse_scales).square().sum() / curvature : 10 * stride;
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

}  // namespace

// A large p has kinks that stall a descent, so it is approached through smaller ones.
double polish(const Landscape& landscape, const ProductBasis& product_basis, Matrix& points, Index most_steps,
              double tolerance, const StopToken& stop, double& work) {
  const double goal = landscape.criterion.p;
  double lowest = landscape.log_value(points);
  Matrix present = points;
  for (double p = std::min(goal, tuning::kFirstSmoothPower);;
       p = std::min(goal, p * tuning::kSmoothPowerGrowth)) {
    present = descend(landscape, product_basis, p, std::move(present), most_steps, tolerance, stop, work);
    if (const double value = landscape.log_value(present); value < lowest) {
      lowest = value;
      points = present;
    }
    work += 2 * cost::whitening(landscape.map.rows(), points.cols());
    if (p == goal || p * tolerance > tuning::kLastSmoothing || p > tuning::kLargestSmoothPower || stop.due())
      break;
  }
  return lowest;
}

bool polish_in_stages(const Landscape& landscape, Matrix& points, double to_beat, const StopToken& stop,
                      double& work) {
  const Region& region = *landscape.terrain.region;
  const auto* product_basis = dynamic_cast<const ProductBasis*>(landscape.terrain.basis);
  const auto continuous = [&](const Direction& line) { return region.axis(line.lead).continuous(); };
  if (product_basis == nullptr || landscape.terrain.allows ||
      std::none_of(region.directions().begin(), region.directions().end(), continuous))
    return false;
  const auto polished = [&](Index steps, double tolerance) {
    return polish(landscape, *product_basis, points, steps, tolerance, stop, work);
  };
  if (polished(tuning::kRoughSteps, tuning::kRoughTolerance) < to_beat + tuning::kNearTheBest &&
      polished(tuning::kCloseSteps, tuning::kCloseTolerance) < to_beat)
    polished(tuning::kFullSteps, tuning::kFullTolerance);
  return true;
}

}  // namespace phidesign
