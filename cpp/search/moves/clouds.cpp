#include "search/moves/clouds.hpp"

#include "search/run_kinds.hpp"
#include "search/tabu_search.hpp"

namespace phidesign {

Indices choose_in_clouds(const Shortlist& shortlist, const StopToken& stop, double& work) {
  const Index size = shortlist.size() / shortlist.k;
  const double sharpness = shortlist.criterion.p > tuning::kLargestOwnSlope ? tuning::kCloudSharpness : 0;
  const double ridge = shortlist.criterion.nuisance > 0 ? tuning::kResizingRidge : 0;
  Indices runs;
  for (Index run = 0; run < shortlist.k; ++run) runs.push_back(run * size);
  BundleEvaluator evaluator(shortlist);
  for (int sweep = 0; sweep < tuning::kCloudSweeps; ++sweep) {
    const Indices before = runs;
    Matrix z = shortlist.information(runs);
    double value = shortlist.log_value_at(z);
    BundlePotential potential = Bundles::local(shortlist, z, sharpness, ridge);
    work += cost::in_each(length(shortlist.scenarios), cost::surrogate(shortlist.dimension()));
    if (!potential.reset(z)) break;
    for (Index run = 0; run < shortlist.k && !stop.due(); ++run) {
      const Matrix cloud = shortlist.points.middleCols(run * size, size);
      const auto removed = cloud.col(runs[run] % size);
      BundleTable table(shortlist, cloud, {runs[run] % size});
      table.rebuild(potential);
      evaluator.reset(z);
      work += Bundles::build_cost(shortlist, 1, size, potential.determinant());
      for (const Swap& swap : table.scan(tuning::kEvaluatedInCloud)) {
        const auto added = cloud.col(swap.column);
        const double change = potential.propose(added, removed);
        if (change == kInfinity) continue;
        const double after = potential.exact() ? value + change : evaluator.log_value(added, removed, work);
        if (!(after < value - kProgress)) continue;
        potential.accept();
        shortlist.add(z, added, 1);
        shortlist.add(z, removed, -1);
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
