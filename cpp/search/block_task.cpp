#include "search/block_task.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "search/block_tuning.hpp"
#include "search/cost.hpp"
#include "search/moves/polish.hpp"
#include "search/style.hpp"

namespace phidesign {

BlockTask::BlockTask(const Landscape& landscape, std::uint64_t seed, double log_goal, Index number,
                     const Population& population, Matrix start)
    : LandscapeTask(landscape, seed, log_goal, number, population, std::move(start),
                    tuning::kFreshBlocksChance) {}

void BlockTask::run(const StopToken& stop) {
  stop_ = &stop;
  draw_style();
  if (origin_ == Origin::kFresh)
    points_ = landscape_->witnesses[random_.below(length(landscape_->witnesses))];
  BlockedRuns runs(*landscape_, points_, {style_.fineness}, random_);
  if (origin_ == Origin::kFresh) scramble(runs);
  if (origin_ == Origin::kBred) kick(runs);
  result.design = design_at(*landscape_, runs.points());
  work += 2 * cost::task(landscape_->map.rows(), landscape_->k);
  Annealing annealing(*landscape_, runs, result.design.log_value, random_, stop, work);
  // A given start has good runs, and may only lack the right blocks for them.
  for (const bool trades_only : {true, false}) {
    annealing.trades_only = trades_only || landscape_->full;
    if ((trades_only && origin_ != Origin::kGiven) || !mend(annealing)) continue;
    anneal(annealing, origin_ == Origin::kFresh || trades_only ? style_.heat : style_.reheat);
  }
  consider(annealing.best);
  if (result.design.log_value == kInfinity) return;
  if (!is_own_surrogate(landscape_->criterion)) settle({style_.fineness});
  close_in();
}

void BlockTask::draw_style() {
  Random random(result.style);
  const Criterion& criterion = landscape_->criterion;
  style_.fineness =
      random.uniform() < tuning::kCoarseBlocksChance ? 1 : 2 + random.below(tuning::kMostFineness - 1);
  style_.sweeps = log_uniform(tuning::annealing_sweeps(number_, landscape_->k), random);
  style_.heat = log_uniform(tuning::kFreshHeat, random);
  style_.reheat = log_uniform(tuning::kBredHeat, random);
  style_.trades = random.uniform() < tuning::kTradingChance;
  style_.sharpness = draw_sharpness(criterion, random);
  style_.ridge = criterion.nuisance > 0 ? log_uniform(tuning::kRidge, random) : 0;
  style_.coarsens = random.uniform() < tuning::kCoarseningChance;
}

// Under the caller's functions each edit is dear, and the witnesses are random already.
void BlockTask::scramble(BlockedRuns& runs) {
  const Units& layout = landscape_->layout;
  if (landscape_->terrain.allows) return;
  for (Index level = 0; level < layout.depth(); ++level) {
    for (Index block = 0; block < layout.levels[level].count(); ++block) {
      if (runs.draw_plot(level, block, true)) runs.make();
    }
  }
  for (Index run = 0; run < landscape_->k; ++run) {
    if (runs.draw_jump(run)) runs.make();
    if (runs.draw_trade(layout.depth(), run)) runs.make();
  }
  work += 4 * cost::kBlockDraw * static_cast<double>(landscape_->k);
}

// A plot's runs have come to suit its hard settings, so those seldom change in a cool design unless forced.
void BlockTask::kick(BlockedRuns& runs) {
  const Units& layout = landscape_->layout;
  const auto force = [&](bool drawn) {
    if (drawn && runs.allowed(work)) runs.make();
  };
  force(style_.coarsens && runs.draw_coarsening());
  for (Index kicks = random_.below(tuning::kMostKicks + 1); kicks > 0; --kicks) {
    const Index level = random_.below(layout.depth());
    const Units::Level& blocks = layout.levels[level];
    const Index block = random_.below(blocks.count());
    force(runs.draw_plot(level, block, random_.uniform() < tuning::kFarPlotChance));
    if (level > 0) force(random_.uniform() < tuning::kExchangeChance && runs.draw_trade(level, block));
    const bool anew = random_.uniform() < tuning::kRedrawnBlockChance;
    for (Index run = blocks.starts[block]; anew && run < blocks.starts[block + 1]; ++run)
      force(runs.draw_jump(run));
  }
}

bool BlockTask::follow(Annealing& annealing, double sharpness) const {
  return annealing.follow(
      [&](const Matrix& z) { return distant_surrogate(landscape_->criterion, z, sharpness, style_.ridge); });
}

// A singular start descends under a ridge until it is not. False if it stays so.
bool BlockTask::mend(Annealing& annealing) {
  const auto ridged = [](const Matrix& z) {
    return Surrogate{Vector::Constant(z.rows(), -tuning::kMendingRidge), {}};
  };
  for (Index round = 0; annealing.record == kInfinity && round < tuning::kMostMendings && !stop_->due();
       ++round) {
    if (annealing.follow(ridged))
      annealing.sweep(round == 0 ? 0 : tuning::kMendingHeat / static_cast<double>(landscape_->map.rows()));
  }
  return annealing.record < kInfinity;
}

void BlockTask::descend(Annealing& annealing) {
  for (Index sweeps = 0; sweeps < tuning::kMostDescents && !resting_at(annealing.record); ++sweeps) {
    if (annealing.sweep(0) == 0) return;
  }
}

// The share of the visits that go uphill falls geometrically from `heat`, and the temperature is steered to
// match. A design freezes within a narrow range of temperatures, which no fixed schedule would find.
void BlockTask::anneal(Annealing& annealing, double heat) {
  if (!follow(annealing, std::min(style_.sharpness, 0.0))) return;
  const double before = work, runs = static_cast<double>(landscape_->k);
  for (Index sweeps = 0; sweeps < tuning::kFirstDescents; ++sweeps) annealing.sweep(0);
  if (style_.sharpness > 0 && !follow(annealing, style_.sharpness)) return;
  const double affordable = landscape_->task_work * tuning::kFirstDescents / (work - before + 1e-9);
  const double sweeps = std::min(style_.sweeps, affordable), start = work;
  const auto [coarse, fine] = annealing.typical_losses();
  annealing.step = style_.trades ? fine : coarse;
  double temperature = tuning::first_temperature(heat) * annealing.step;
  for (double done = 0; done < 1 && !resting_at(annealing.record);) {
    annealing.climbed = 0;
    // A barrier follows the design.
    if (annealing.sweep(temperature) > 0 && style_.sharpness > 0 && !follow(annealing, style_.sharpness))
      return;
    done = std::max(done + 1 / sweeps, (work - start) / (2 * landscape_->task_work));
    const double wanted = runs * heat * std::pow(tuning::kLastHeat / heat, done);
    temperature *= std::pow((wanted + 1) / (annealing.climbed + 1), tuning::kSteering);
  }
  descend(annealing);
}

// A descent from the best design on the criterion itself.
void BlockTask::settle(Spacing spacing) {
  const Criterion& criterion = landscape_->criterion;
  BlockedRuns runs(*landscape_, result.design.points, spacing, random_);
  Annealing annealing(*landscape_, runs, result.design.log_value, random_, *stop_, work);
  annealing.trades_only = landscape_->full;
  annealing.verifies = !is_own_surrogate(criterion);
  const auto local = [&](const Matrix& z) {
    return annealing.verifies ? local_surrogate(criterion, z, std::max(style_.sharpness, 0.0), style_.ridge)
                              : distant_surrogate(criterion, z, 0, 0);
  };
  const double most_work = work + landscape_->task_work / 2;
  for (Index sweeps = 0; sweeps < tuning::kMostDescents && work < most_work && !resting_at(annealing.record);
       ++sweeps) {
    if (!annealing.follow(local) || annealing.sweep(annealing.verifies ? tuning::kVerifiedLoss : 0) == 0)
      break;
  }
  consider(annealing.best);
}

// The polish moves what it can. Factors with many levels, and continuous ones that it cannot move, take ever
// shorter steps.
void BlockTask::close_in() {
  const Landscape& landscape = *landscape_;
  const Region& region = *landscape.terrain.region;
  double finest = 1;
  bool slides = false;
  for (Index factor = 0; factor < region.size(); ++factor) {
    const Axis& axis = region.axis(factor);
    if (axis.continuous()) {
      slides = slides || landscape.terrain.allows || landscape.is_pinned(factor);
    } else if (axis.ordered && axis.count() > tuning::kFewLevels) {
      finest = std::min(finest, 1 / static_cast<double>(axis.count()));
    }
  }
  const auto polish_best = [&] {
    points_ = result.design.points;
    if (!resting_at(result.design.log_value) && polish_in_stages(landscape, points_, to_beat_, *stop_, work))
      consider(points_);
  };
  polish_best();
  if (slides) finest = std::min(finest, tuning::kFinestSlide);
  for (double radius = 0.25; radius > finest && !resting_at(result.design.log_value);) {
    if (result.design.log_value > to_beat_ + radius * tuning::kNearAtRadius) return;
    radius /= 3;
    settle({1, radius, slides});
  }
  if (finest < 1) polish_best();
}

}  // namespace phidesign
