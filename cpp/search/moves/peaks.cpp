#include "search/moves/peaks.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "factors/projection.hpp"
#include "models/product_basis.hpp"
#include "search/tuning/settings.hpp"

namespace phidesign {
namespace {

Matrix functions_at_peaks(const Problem& problem, const Aim& aim, const Matrix& root) {
  const auto& basis = dynamic_cast<const ProductBasis&>(*problem.candidates.basis);
  Projection projection(*problem.candidates.region);
  const Eigen::ArrayXd scales = projection.scales(), inverse_scales = (scales > 0).select(1 / scales, 0);
  const auto targets = root.leftCols(aim.reading.rows());
  const Vector starts = product(targets, aim.functions).colwise().squaredNorm();
  const Matrix form = outer_sum(product(targets, aim.reading).transpose()) / starts.maxCoeff();
  Vector memo, elements(basis.size()), pulled, point, trial, slope(scales.size()), next_slope(scales.size());
  const auto height_at = [&](const Vector& at, Vector& gradient) {
    basis.evaluate(at, memo, elements.data());
    pulled.noalias() = form * elements;
    basis.gradient(at, pulled, gradient);
    return elements.dot(pulled);
  };
  Matrix peaks(aim.points.rows(), aim.points.cols()), functions(aim.reading.rows(), aim.points.cols());
  Index count = 0;
  for (Index start = 0; start < aim.points.cols(); ++start) {
    if (starts(start) < tuning::kLowestClimb * starts.maxCoeff()) continue;
    double height = height_at(point = aim.points.col(start), slope), stride = tuning::kFirstClimb;
    for (Index step = 0; step < tuning::kMostClimbingSteps; ++step) {
      trial = point.array() + stride * slope.array() * scales.square();
      projection.project(trial, point);
      const double distance = ((trial - point).array() * inverse_scales).square().sum();
      if (distance < tuning::kLeastClimb * tuning::kLeastClimb) break;
      const double next = height_at(trial, next_slope), curvature = (trial - point).dot(slope - next_slope);
      stride =
          std::min(curvature > 0 ? distance / curvature : kInfinity, next > height ? 4 * stride : stride / 2);
      if (!(next > height)) continue;
      height = next;
      std::swap(point, trial);
      std::swap(slope, next_slope);
    }
    const auto near = [&](const auto& other) {
      return ((other - point).array() * inverse_scales).abs().maxCoeff() < 10 * tuning::kLeastClimb &&
             ((scales > 0) || other.array() == point.array()).all();
    };
    const auto known = peaks.leftCols(count).colwise();
    if (near(aim.points.col(start)) || std::any_of(known.begin(), known.end(), near)) continue;
    basis.evaluate(peaks.col(count) = point, memo, elements.data());
    functions.col(count++).noalias() = aim.reading * elements;
  }
  return functions.leftCols(count);
}

}  // namespace

Criterion with_peaks(const Problem& problem, const Matrix& z) {
  Criterion criterion = problem.criterion();
  Matrix root;
  if (!whitener(z, root)) return criterion;
  for (Aim& aim : criterion.aims) {
    if (aim.points.size() == 0) continue;
    const Matrix peaks = functions_at_peaks(problem, aim, root);
    aim.functions.conservativeResize(Eigen::NoChange, aim.functions.cols() + peaks.cols());
    aim.functions.rightCols(peaks.cols()) = peaks;
  }
  return criterion;
}

}  // namespace phidesign
