#include "search/coordinate_task.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "search/coordinate_tuning.hpp"
#include "search/cost.hpp"
#include "search/moves/coordinates.hpp"
#include "search/moves/polish.hpp"
#include "search/style.hpp"

namespace phidesign {

CoordinateTask::CoordinateTask(const Landscape& landscape, std::uint64_t seed, double log_goal, Index number,
                               const Population& population, Matrix start)
    : LandscapeTask(landscape, seed, log_goal, number, population, std::move(start),
                    tuning::kFreshPointsChance) {}

void CoordinateTask::run(const StopToken& stop) {
  stop_ = &stop;
  draw_style();
  if (origin_ == Origin::kFresh) draw_start();
  if (origin_ == Origin::kBred) kick();
  result.design = design_at(*landscape_, points_);
  work += cost::task(landscape_->map.rows(), landscape_->k);
  if (result.design.log_value == kInfinity) {
    walk({Vector::Constant(landscape_->map.rows(), -tuning::kMendingRidge), {}}, {style_.fineness},
         tuning::kShortPatience + landscape_->k, 1);
  }
  explore();
  if (result.design.log_value == kInfinity) return;
  descend_on_levels();
  polish_settings();
}

void CoordinateTask::draw_style() {
  Random random(result.style);
  const Landscape& landscape = *landscape_;
  const auto cells = static_cast<double>(landscape.k * landscape.terrain.region->size());
  const bool coarse = random.uniform() < tuning::kCoarseChance || cells > tuning::kMostFineCells;
  style_.fineness = coarse ? 1 : 2 + random.below(tuning::kMostFineness - 1);
  style_.patience = static_cast<Index>(log_uniform(tuning::coordinate_patience(number_, cells), random));
  style_.tenure = log_uniform(tuning::coordinate_tenure(cells), random);
  style_.sharpness = draw_sharpness(landscape.criterion, random);
  style_.ridge = landscape.criterion.nuisance > 0 ? log_uniform(tuning::kRidge, random) : 0;
  style_.coarsens = random.uniform() < tuning::kCoarseningChance && !landscape.terrain.allows;
}

// Puts a run at a point of the sample that the first `settled` runs leave room at, if one is found.
void CoordinateTask::redraw(Index run, Index settled) {
  const Matrix& sample = landscape_->sample;
  const Index first = random_.below(sample.cols());
  for (Index tried = 0; tried < sample.cols(); ++tried) {
    const auto point = sample.col((first + tried) % sample.cols());
    if (landscape_->has_room(points_.leftCols(settled), point)) {
      points_.col(run) = point;
      return;
    }
  }
}

void CoordinateTask::draw_start() {
  points_ = landscape_->sample.col(0).replicate(1, landscape_->k);
  for (Index run = 0; run < landscape_->k; ++run) redraw(run, run);
}

void CoordinateTask::kick() {
  if (style_.coarsens) {
    Neighbourhood neighbourhood(landscape_->terrain, {style_.fineness}, landscape_->k, random_);
    for (Index run = 0; run < landscape_->k; ++run) neighbourhood.coarsen(points_.col(run));
  }
  const Index count = 1 + random_.below(tuning::most_redrawn(landscape_->k));
  for (Index drawn = 0; drawn < count; ++drawn) redraw(random_.below(landscape_->k), landscape_->k);
}

// One tabu search, which ends at the surrogate's best design. It may take this share of a task's work.
void CoordinateTask::walk(Surrogate surrogate, Spacing spacing, Index patience, double share) {
  if (resting()) return;
  Neighbourhood neighbourhood(landscape_->terrain, spacing, landscape_->k, random_);
  Potential potential(std::move(surrogate));
  const Matrix z = information();
  work += 2 * cost::whitening(z.rows(), landscape_->k);
  if (neighbourhood.moves() == 0 || !potential.reset(z)) return;
  Coordinates moves(*landscape_, neighbourhood, points_, z, std::move(potential), style_.tenure,
                    work + share * landscape_->task_work, random_, work);
  const Walk found = tabu_search(moves, true, patience, result.design.log_value, log_goal_, *stop_, work);
  points_ = moves.points_of(found.end);
  consider(points_);
  if (!found.record.empty() && found.record != found.end) consider(moves.points_of(found.record));
}

// A barrier is set from the smallest eigenvalue, so it must follow while that rises fast.
void CoordinateTask::explore() {
  const auto walk_with = [&](double sharpness, Index patience) {
    const Criterion& criterion = landscape_->criterion;
    const Matrix z = criterion.p > 1 ? information() : landscape_->base;
    if (criterion.p > 1 && criterion.nuisance == 0 && result.design.log_value == kInfinity) return;
    walk(distant_surrogate(criterion, z, sharpness, style_.ridge), {style_.fineness}, patience,
         std::max(1 - work / landscape_->task_work, tuning::kLeastWalkShare));
  };
  if (style_.sharpness > 0) {
    walk_with(0, origin_ == Origin::kBred ? tuning::kShortPatience : style_.patience / 2);
    for (double before = kInfinity; result.design.log_value < before - tuning::fast_gain(style_.sharpness);) {
      before = result.design.log_value;
      walk_with(style_.sharpness, tuning::kShortPatience);
    }
  }
  walk_with(style_.sharpness, style_.patience);
}

// Factors with more levels than a walk tries are moved by ever fewer levels at a time.
void CoordinateTask::descend_on_levels() {
  const Landscape& landscape = *landscape_;
  double finest = 1;
  for (const Direction& direction : landscape.terrain.region->directions()) {
    const Axis& axis = landscape.terrain.region->axis(direction.lead);
    if (axis.ordered && !axis.continuous() && axis.count() > tuning::kFewLevels)
      finest = std::min(finest, 1 / static_cast<double>(axis.count()));
  }
  for (double radius = 0.25; radius > finest && !resting();) {
    radius /= 3;
    points_ = result.design.points;
    const Criterion& criterion = landscape.criterion;
    walk(distant_surrogate(criterion, information(), style_.sharpness, style_.ridge), {1, radius},
         tuning::kShortPatience + landscape.k / 2, tuning::kLevelsShare);
  }
}

void CoordinateTask::polish_settings() {
  points_ = result.design.points;
  if (!resting() && polish_in_stages(*landscape_, points_, to_beat_, *stop_, work)) consider(points_);
}

}  // namespace phidesign
