#include "search/moves/nearby.hpp"

#include "search/kernels/bundle_table.hpp"
#include "search/update/tracker.hpp"
#include "search/walk.hpp"

namespace phidesign {

Indices choose_nearby(const Problem& problem, const StopToken& stop, double& work) {
  const Index size = problem.list->size() / problem.k;
  const double sharpness =
      problem.criterion().power() > tuning::kLargestOwnSlope ? tuning::kNearbySharpness : 0;
  const double ridge = problem.criterion().nuisance > 0 ? tuning::kResizingRidge : 0;
  Indices runs;
  for (Index run = 0; run < problem.k; ++run) runs.push_back(run * size);
  SwapEvaluator evaluator(problem);
  for (int sweep = 0; sweep < tuning::kNearbySweeps; ++sweep) {
    const Indices before = runs;
    Matrix z = problem.information(runs);
    double value = problem.log_value_at(z);
    Information information(problem, z, local_surrogate(sharpness, ridge));
    work += cost::in_each(problem, cost::surrogate(problem.dimension()));
    if (!information.valid()) break;
    for (Index run = 0; run < problem.k && !stop.due(); ++run) {
      const Matrix nearby = problem.list->points.middleCols(run * size, size);
      const auto removed = nearby.col(runs[run] % size);
      BundleTable table(problem, nearby, {runs[run] % size});
      table.rebuild(information);
      evaluator.reset(z);
      work += BundleTable::build_cost(problem, 1, size, information.determinant());
      for (const Swap& swap : table.scan(tuning::kEvaluatedNearby)) {
        const auto added = nearby.col(swap.column);
        const double loss = information.propose(added, removed);
        if (loss == kInfinity) continue;
        const double after = information.exact() ? value + loss : evaluator.log_value(added, removed, work);
        if (!(after < value - kProgress)) continue;
        information.accept();
        problem.add(z, added, 1);
        problem.add(z, removed, -1);
        runs[run] = run * size + swap.column;
        value = after;
        break;
      }
    }
    if (runs == before) break;
  }
  return runs;
}

}  // namespace phidesign
