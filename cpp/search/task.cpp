#include "search/task.hpp"

#include <algorithm>
#include <utility>

#include "search/tuning/cost.hpp"
#include "search/tuning/settings.hpp"

namespace phidesign {
namespace {

struct Method {
  void (*improve)(Task&);
  double fresh_chance;
};

// A table of all moves pays only while runs are independent. That for coordinates holds single rows, and
// knows no limit but the caps.
Method method_for(const Problem& problem) {
  if (problem.list) return {improve_by_swaps, tuning::kFreshChance};
  if (problem.fillings.empty()) return {improve_by_coordinates, tuning::kFreshPointsChance};
  return {improve_by_annealing, tuning::kFreshBlocksChance};
}

}  // namespace

Task::Task(const Problem& given, const TaskSettings& shared, Index place, const Population& elites,
           Matrix start)
    : problem(&given), settings(&shared), number(place), random(shared.seed, place) {
  result.style = random.bits();
  present.points = std::move(start);
  const Index count = length(elites);
  if (count > 0) to_beat = elites.front().design.log_value;
  if (present.points.size() > 0) return;
  origin = count == 0 || random.uniform() < method_for(given).fresh_chance ? Origin::kFresh : Origin::kBred;
  if (origin == Origin::kFresh) return;
  const Index parent = std::min(random.below(count), random.below(count));  // the better of two
  if (random.uniform() < tuning::kInheritChance) result.style = elites[parent].style;
  present = elites[parent].design;
  if (given.list && count > 1 && random.uniform() < tuning::kRecombineChance)
    mate = elites[(parent + 1 + random.below(count - 1)) % count].design.runs;
}

void Task::run(const StopToken& token) {
  stop = &token;
  method_for(*problem).improve(*this);
}

void Task::consider(const Matrix& found) {
  if (found.size() == 0) return;
  work += cost::information(*problem) + cost::aims(*problem) + cost::climbing(*problem);
  if (Design design = problem->design_at(found); design.log_value < best()) result.design = std::move(design);
}

}  // namespace phidesign
