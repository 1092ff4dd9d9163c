#include "search/methods/style.hpp"

#include <algorithm>
#include <cmath>

#include "search/tuning/cost.hpp"
#include "search/tuning/settings.hpp"

namespace phidesign {
namespace {

double log_uniform(tuning::Interval range, Random& random) {
  return range.low * std::pow(range.high / range.low, random.uniform());
}

double draw_sharpness(const Criterion& criterion, Random& random) {
  const double p = criterion.power();
  if (is_own_surrogate(criterion)) return 0;
  if (!criterion.aims.empty() && random.uniform() < tuning::kDeterminantChance) return -1;
  if (!criterion.aims.empty() && p <= 1) return 0;
  if (p < 1) return random.uniform() < p ? 0 : random.uniform() < 0.5 ? -1 : (p - 1) / (p + 1) / 2;
  const double imitated = log_uniform(tuning::imitated_power(p), random);
  return (imitated - 1) / (imitated + 1);
}

WindowPlan draw_window(const Problem& problem, Random& random) {
  const double usual = tuning::usual_window(problem.dimension(), problem.k);
  const double width = usual * log_uniform(tuning::kWindowWidth, random);
  const double kind = random.uniform();
  if (kind < tuning::kAllPromisingChance) {
    const Index support = tuning::window_for_support(problem.list->split.size());
    const auto widest = static_cast<Index>(tuning::kWidestSupport * usual);
    return {std::clamp(support, static_cast<Index>(width), widest), 0, 0};
  }
  const double promising =
      kind < tuning::kMostlyPromisingChance ? tuning::kMostlyPromising : tuning::kFewPromising;
  const double chance = tuning::kMostByChance * random.uniform();
  return {static_cast<Index>(promising * width), static_cast<Index>((1 - promising - chance) * width),
          static_cast<Index>(chance * width)};
}

PenaltySchedule draw_schedule(Random& random) {
  const bool priced = random.uniform() >= tuning::kNoPricesChance;
  const double share = priced ? tuning::kLeastPriceShare + tuning::kPriceShareRange * random.uniform() : 0;
  const double rise = 1 + log_uniform(tuning::kRise, random);
  const double stiffness = log_uniform(tuning::kStiffness, random);
  return {share, stiffness, rise, std::pow(rise, log_uniform(tuning::kFallPower, random))};
}

double draw_ridge(const Problem& problem, Random& random) {
  return problem.criterion().nuisance > 0 ? log_uniform(tuning::kRidge, random) : 0;
}

Index draw_fineness(bool coarse, Random& random) {
  return coarse ? 1 : 2 + random.below(tuning::kMostFineness - 1);
}

}  // namespace

Style Style::for_swaps(const Problem& problem, Index task, Random random) {
  Style style;
  style.sharpness = draw_sharpness(problem.criterion(), random);
  style.patience = static_cast<Index>(log_uniform(tuning::patience(task), random));
  if (problem.bundled()) style.patience /= tuning::kBundleImpatience;
  style.tenure = log_uniform(tuning::kTenure, random);
  style.window = draw_window(problem, random);
  style.ridge = draw_ridge(problem, random);
  if (!problem.limits.empty()) style.penalties = draw_schedule(random);
  const double heaviest =
      static_cast<double>(problem.dimension()) * log_uniform(tuning::kHeaviestPerTerm, random);
  if (random.uniform() < tuning::kHeaviestChance) style.heaviest = static_cast<Index>(heaviest);
  return style;
}

Style Style::for_coordinates(const Problem& problem, Index task, Random random) {
  const auto cells = static_cast<double>(problem.k * problem.candidates.region->size());
  Style style;
  style.fineness =
      draw_fineness(random.uniform() < tuning::kCoarseChance || cells > tuning::kMostFineCells, random);
  style.patience = static_cast<Index>(log_uniform(tuning::coordinate_patience(task, cells), random));
  style.tenure = log_uniform(tuning::coordinate_tenure(cells), random);
  style.sharpness = draw_sharpness(problem.criterion(), random);
  style.ridge = draw_ridge(problem, random);
  style.coarsens = random.uniform() < tuning::kCoarseningChance && !problem.candidates.allows;
  return style;
}

Style Style::for_annealing(const Problem& problem, Index task, Random random) {
  Style style;
  style.fineness = draw_fineness(random.uniform() < tuning::kCoarseBlocksChance, random);
  style.sweeps = log_uniform(tuning::annealing_sweeps(task, problem.k), random);
  style.heat = log_uniform(tuning::kFreshHeat, random);
  style.reheat = log_uniform(tuning::kBredHeat, random);
  style.interchanges = random.uniform() < tuning::kInterchangeScaleChance;
  style.sharpness = draw_sharpness(problem.criterion(), random);
  style.ridge = draw_ridge(problem, random);
  style.coarsens = random.uniform() < tuning::kCoarseningChance;
  style.penalties = draw_schedule(random);
  style.company =
      log_uniform(problem.pattern.pure_error > 0 ? tuning::kRepeatCompany : tuning::kMirrorCompany, random);
  const Criterion& criterion = problem.criterion();
  const double sweep =
      2 * static_cast<double>(problem.k * problem.candidates.region->size()) * cost::judgement(problem);
  if (criterion.aims.empty()) return style;
  const bool aliasing = criterion.is_aliasing();
  style.judges =
      aliasing || (random.uniform() < tuning::kJudgingChance && sweep < tuning::kDearestJudgedSweep);
  style.smoothing = log_uniform(aliasing ? tuning::kTradeSmoothing : tuning::kSmoothing, random);
  if (aliasing) style.reheat *= tuning::kTradeReheat;
  if (style.judges) style.sharpness = 0;
  return style;
}

}  // namespace phidesign
