// Annealing by any edit, and the polish. It takes every problem: in blocks or not, under any limits.

#include <algorithm>
#include <cmath>

#include "search/annealing.hpp"
#include "search/tuning/cost.hpp"
#include "search/tuning/settings.hpp"

namespace phidesign {
namespace {

// Under the caller's functions each edit is dear, and the fillings are random already.
void scramble(Task& task, Edits& edits) {
  const Units& units = task.problem->units;
  if (task.problem->candidates.allows) return;
  for (Index level = 0; level < units.depth(); ++level) {
    for (Index block = 0; block < units.levels[level].count(); ++block) {
      if (edits.draw_plot(level, block, true)) edits.make();
    }
  }
  for (Index run = 0; run < edits.size(); ++run) {
    if (edits.draw_jump(run)) edits.make();
    if (edits.draw_interchange(units.depth(), run)) edits.make();
  }
  task.work += 4 * cost::kDraw * static_cast<double>(edits.size());
}

// A plot's runs have come to suit its hard settings, so those seldom change in a cool design unless forced.
void kick_plots(Task& task, Edits& edits) {
  const Units& units = task.problem->units;
  Random& random = task.random;
  const auto force = [&](bool drawn) {
    if (drawn && edits.allowed(task.work)) edits.make();
  };
  force(task.style.coarsens && !task.problem->pattern.paired() && edits.draw_coarsening());
  for (Index kicks = random.below(tuning::kMostKicks + 1); kicks > 0; --kicks) {
    if (units.depth() == 0) {
      force(edits.draw_jump(random.below(edits.size())));
      continue;
    }
    const Index level = random.below(units.depth());
    const Units::Level& blocks = units.levels[level];
    const Index block = random.below(blocks.count());
    force(edits.draw_plot(level, block, random.uniform() < tuning::kFarPlotChance));
    if (level > 0) force(random.uniform() < tuning::kExchangeChance && edits.draw_interchange(level, block));
    const bool anew = random.uniform() < tuning::kRedrawnBlockChance;
    for (const Index run : blocks.members[block]) force(anew && edits.draw_jump(run));
  }
}

// A start that is singular, or breaks a limit, descends under a ridge until mended. False if it is not.
bool mend(Task& task, Annealing& annealing) {
  for (Index round = 0; annealing.record == kInfinity && round < tuning::kMostMendings && !task.stop->due();
       ++round) {
    if (annealing.follow(mending_surrogate))
      annealing.sweep(round == 0 ? 0 : tuning::kMendingHeat / static_cast<double>(task.problem->dimension()));
  }
  return annealing.record < kInfinity;
}

// The share of the visits that go uphill falls geometrically from `heat`, and the temperature is steered to
// match. A design freezes within a narrow range of temperatures, which no fixed schedule would find.
void cool(Task& task, Annealing& annealing, double heat) {
  const Style& style = task.style;
  const SurrogateAt barrier = distant_surrogate(style.sharpness, style.ridge);
  const SurrogateAt first = style.judges ? smoothed_criterion(style.smoothing)
                                         : distant_surrogate(std::min(style.sharpness, 0.0), style.ridge);
  if (!annealing.follow(first)) return;
  const double before = task.work, most_work = task.settings->most_work,
               runs = static_cast<double>(task.problem->k);
  for (Index sweeps = 0; sweeps < tuning::kFirstDescents; ++sweeps) annealing.sweep(0);
  if (style.sharpness > 0 && !annealing.follow(barrier)) return;
  const double affordable = most_work * tuning::kFirstDescents / (task.work - before + 1e-9);
  const double sweeps = std::min(style.sweeps, affordable), start = task.work;
  const auto [coarse, fine] = annealing.typical_losses();
  annealing.step = style.interchanges ? fine : coarse;
  double temperature = tuning::first_temperature(heat) * annealing.step;
  for (double done = 0; done < 1 && !task.resting_at(annealing.record);) {
    annealing.climbed = 0;
    // A barrier follows the design.
    if (annealing.sweep(temperature) > 0 && style.sharpness > 0 && !annealing.follow(barrier)) return;
    done = std::max(done + 1 / sweeps, (task.work - start) / (2 * most_work));
    const double wanted = runs * heat * std::pow(tuning::kLastHeat / heat, done);
    temperature *= std::pow((wanted + 1) / (annealing.climbed + 1), tuning::kSteering);
  }
  annealing.stiffen();
  for (Index sweep = 0; sweep < tuning::kMostDescents && !task.resting_at(annealing.record); ++sweep) {
    if (annealing.sweep(0) == 0) return;
  }
}

// A descent from the best design on the criterion itself.
void settle(Task& task, Spacing spacing) {
  Edits edits(*task.problem, task.result.design.points, spacing, task.random);
  Annealing annealing(task, edits);
  annealing.interchanges_only = task.problem->full;
  const bool judges = task.style.judges;
  annealing.verifies = !judges && !is_own_surrogate(task.problem->criterion());
  annealing.stiffen();
  const SurrogateAt local = judges ? smoothed_criterion(kInfinity)
                                   : local_surrogate(std::max(task.style.sharpness, 0.0), task.style.ridge);
  const double most_work = task.work + task.settings->most_work / 2;
  for (Index sweep = 0;
       sweep < tuning::kMostDescents && task.work < most_work && !task.resting_at(annealing.record);
       ++sweep) {
    if (!annealing.follow(local) || annealing.sweep(annealing.verifies ? tuning::kVerifiedLoss : 0) == 0)
      break;
  }
  task.consider(annealing.best);
}

// The polish moves what it can. Factors with many levels, and continuous ones that it cannot move, take ever
// shorter steps.
void close_in(Task& task) {
  const Problem& problem = *task.problem;
  const Region& region = *problem.candidates.region;
  bool slides = false;
  for (Index factor = 0; factor < region.size(); ++factor)
    slides = slides ||
             (region.axis(factor).continuous() &&
              (problem.candidates.allows || problem.is_pinned(factor) || problem.criterion().is_aliasing()));
  const double finest = std::min(finest_step(region), slides ? tuning::kFinestSlide : 1);
  task.polish();
  for (double radius = 0.25; radius > finest && !task.resting();) {
    if (task.best() > task.to_beat + radius * tuning::kNearAtRadius) return;
    radius /= 3;
    settle(task, {1, radius, slides});
  }
  if (finest < 1) task.polish();
}

}  // namespace

void improve_by_annealing(Task& task) {
  const Problem& problem = *task.problem;
  const Style& style = task.style = Style::for_annealing(problem, task.number, Random(task.result.style));
  const bool fresh = task.origin == Task::Origin::kFresh;
  if (fresh) task.present.points = problem.fillings[task.random.below(length(problem.fillings))];
  Edits edits(problem, task.present.points, {style.fineness}, task.random);
  if (fresh) scramble(task, edits);
  if (task.origin == Task::Origin::kBred) kick_plots(task, edits);
  task.result.design = problem.design_at(edits.points());
  task.work += 2 * cost::task(problem);
  Annealing annealing(task, edits);
  // A given start has good runs, and may only lack the right blocks for them.
  for (const bool interchanges_only : {true, false}) {
    annealing.interchanges_only = interchanges_only || problem.full;
    if (interchanges_only && (task.origin != Task::Origin::kGiven || problem.units.depth() == 0)) continue;
    if (mend(task, annealing)) cool(task, annealing, fresh || interchanges_only ? style.heat : style.reheat);
  }
  task.consider(annealing.best);
  if (task.best() == kInfinity) return;
  if (!is_own_surrogate(problem.criterion()) || !problem.limits.empty() || problem.pattern.counted())
    settle(task, {style.fineness});
  if (!problem.pattern.paired()) close_in(task);
}

}  // namespace phidesign
