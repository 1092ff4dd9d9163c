#include "search/moves/ties.hpp"

#include <algorithm>
#include <numeric>
#include <unordered_map>

namespace phidesign {

Ties::Ties(const Problem& problem, const Matrix& points) : firsts_(points.rows()) {
  const Units& units = problem.units;
  const Indices keys = problem.pattern.pure_error > 0 ? problem.keys(points) : Indices();
  for (Index factor = 0; factor < points.rows(); ++factor) {
    if (keys.empty() && !units.is_hard(factor)) continue;
    Indices& firsts = firsts_[factor] = Indices(points.cols());
    std::iota(firsts.begin(), firsts.end(), 0);
    const auto first_of = [&](Index run) {
      while (firsts[run] != run) run = firsts[run] = firsts[firsts[run]];
      return run;
    };
    const auto join = [&](const Indices& labels) {
      std::unordered_map<Index, Index> met;
      for (Index run = 0; run < length(labels); ++run) {
        const Index own = first_of(run), other = first_of(met.try_emplace(labels[run], run).first->second);
        firsts[std::max(own, other)] = std::min(own, other);
      }
    };
    join(keys);
    if (units.is_hard(factor)) join(units.levels[units.factor_strata[factor]].blocks);
    for (Index run = 0; run < points.cols(); ++run) firsts[run] = first_of(run);
  }
}

void Ties::tie(Matrix& settings) const {
  Vector sums, counts;
  for (Index factor = 0; factor < settings.rows(); ++factor) {
    const Indices& firsts = firsts_[factor];
    if (firsts.empty()) continue;
    auto row = settings.row(factor);
    sums.setZero(row.size());
    counts.setZero(row.size());
    for (Index run = 0; run < row.size(); ++run) {
      sums(firsts[run]) += row(run) - row(firsts[run]);
      ++counts(firsts[run]);
    }
    for (Index run = 0; run < row.size(); ++run)
      row(run) = firsts[run] == run ? row(run) + sums(run) / counts(run) : row(firsts[run]);
  }
}

}  // namespace phidesign
