#include "search/shortlist.hpp"

#include <utility>

namespace phidesign {

Shortlist::Shortlist(const MatrixView& whitened, const VectorView& weights, Indices limits, Index runs,
                     std::vector<Scenario> guesses, Matrix given, Constraints rules)
    : points(whitened),
      packed(whitened),
      scenarios(std::move(guesses)),
      criterion(scenarios.front().criterion),
      depth(whitened.rows() / dimension() / length(scenarios)),
      split(whitened.topRows(bundled() ? 0 : dimension()), weights),
      caps(std::move(limits)),
      k(runs),
      base(std::move(given)),
      constraints(std::move(rules)) {
  if (!bundled()) split.fixed_z += base;
}

Matrix Shortlist::sum_over(const MatrixView& among, const Indices& columns) const {
  if (!bundled()) return outer_sum(among(Eigen::all, columns));
  Vector counts = Vector::Zero(among.cols());
  Indices used;
  for (const Index column : columns) {
    if (counts(column)++ == 0) used.push_back(column);
  }
  const Vector roots = counts(used).cwiseSqrt();
  const Index height = depth * dimension();
  Matrix z(dimension(), base.cols()), own(height, length(used));
  for (Index s = 0; s < length(scenarios); ++s) {
    for (Index j = 0; j < length(used); ++j)
      own.col(j) = roots(j) * among.col(used[j]).segment(s * height, height);
    block(z, s) = outer_sum(Eigen::Map<const Matrix>(own.data(), dimension(), depth * length(used)));
  }
  return z;
}

void Shortlist::add(Matrix& z, const VectorView& point, double count) const {
  for (Index s = 0; s < length(scenarios); ++s) {
    const auto own = rows(point.data(), s);
    block(z, s) += count * own.lazyProduct(own.transpose());
  }
}

double Shortlist::log_value_at(const Matrix& z) const {
  if (length(scenarios) == 1) return criterion.log_value(z);
  double sum = 0;
  for (Index s = 0; s < length(scenarios) && sum < kInfinity; ++s)
    sum += scenarios[s].probability * scenarios[s].criterion.log_value(block(z, s));
  return sum;
}

double Shortlist::log_relaxed() const {
  double sum = 0;
  for (const Scenario& own : scenarios) sum += own.probability * own.criterion.log_relaxed();
  return sum;
}

}  // namespace phidesign
