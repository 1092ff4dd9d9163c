// Tabu search by changes of one setting, and the polish.

#include <algorithm>

#include "search/moves/coordinates.hpp"
#include "search/task.hpp"
#include "search/tuning/cost.hpp"
#include "search/tuning/settings.hpp"
#include "search/walk.hpp"

namespace phidesign {
namespace {

// Puts a run at a point of the sample that the first `settled` runs leave room at, if one is found.
void redraw(Task& task, Index run, Index settled) {
  const Matrix& sample = task.problem->sample;
  const Index first = task.random.below(sample.cols());
  for (Index tried = 0; tried < sample.cols(); ++tried) {
    const auto point = sample.col((first + tried) % sample.cols());
    if (task.problem->has_room(task.present.points.leftCols(settled), point)) {
      task.present.points.col(run) = point;
      return;
    }
  }
}

void draw_points(Task& task) {
  task.present.points = task.problem->sample.col(0).replicate(1, task.problem->k);
  for (Index run = 0; run < task.problem->k; ++run) redraw(task, run, run);
}

void kick_points(Task& task) {
  const Index k = task.problem->k;
  if (task.style.coarsens) {
    Neighbourhood neighbourhood(task.problem->candidates, {task.style.fineness}, k, task.random);
    for (Index run = 0; run < k; ++run) neighbourhood.coarsen(task.present.points.col(run));
  }
  const Index count = 1 + task.random.below(tuning::most_redrawn(k));
  for (Index drawn = 0; drawn < count; ++drawn) redraw(task, task.random.below(k), k);
}

// One tabu search, which ends at the surrogate's best design. It may take this share of a task's work.
void walk_points(Task& task, const SurrogateAt& surrogate, Spacing spacing, Index patience, double share) {
  if (task.resting()) return;
  const Problem& problem = *task.problem;
  Neighbourhood neighbourhood(problem.candidates, spacing, problem.k, task.random);
  task.work += 2 * cost::information(problem);
  if (neighbourhood.moves() == 0) return;
  const Matrix z = problem.information(task.present.points);
  Information information(problem, z, surrogate);
  if (!information.valid()) return;
  Coordinates moves(problem, neighbourhood, task.present.points, z, information, task.style.tenure,
                    task.work + share * task.settings->most_work, task.random, task.work);
  const Walk found = tabu_search(moves, true, patience, task);
  task.consider(task.present.points = moves.points_of(found.end));
  if (!found.record.empty() && found.record != found.end) task.consider(moves.points_of(found.record));
}

// A barrier is set from the smallest eigenvalue, so it must follow while that rises fast.
void explore_points(Task& task) {
  const Style& style = task.style;
  const auto walk_with = [&](double sharpness, Index patience) {
    walk_points(task, distant_surrogate(sharpness, style.ridge), {style.fineness}, patience,
                std::max(1 - task.work / task.settings->most_work, tuning::kLeastWalkShare));
  };
  if (style.sharpness > 0) {
    walk_with(0, task.origin == Task::Origin::kBred ? tuning::kShortPatience : style.patience / 2);
    for (double before = kInfinity; task.best() < before - tuning::fast_gain(style.sharpness);) {
      before = task.best();
      walk_with(style.sharpness, tuning::kShortPatience);
    }
  }
  walk_with(style.sharpness, style.patience);
}

}  // namespace

void improve_by_coordinates(Task& task) {
  const Problem& problem = *task.problem;
  const Style& style = task.style = Style::for_coordinates(problem, task.number, Random(task.result.style));
  if (task.origin == Task::Origin::kFresh) draw_points(task);
  if (task.origin == Task::Origin::kBred) kick_points(task);
  task.result.design = problem.design_at(task.present.points);
  task.work += cost::task(problem);
  if (task.best() == kInfinity)
    walk_points(task, mending_surrogate, {style.fineness}, tuning::kShortPatience + problem.k, 1);
  explore_points(task);
  if (task.best() == kInfinity) return;
  // Factors with more levels than a walk tries are moved by ever fewer levels at a time.
  for (double radius = 0.25; radius > finest_step(*problem.candidates.region) && !task.resting();) {
    radius /= 3;
    task.present.points = task.result.design.points;
    walk_points(task, distant_surrogate(style.sharpness, style.ridge), {1, radius},
                tuning::kShortPatience + problem.k / 2, tuning::kLevelsShare);
  }
  task.polish();
}

}  // namespace phidesign
