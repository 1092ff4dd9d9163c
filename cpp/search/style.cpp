#include "search/style.hpp"

#include <algorithm>
#include <cmath>

#include "search/tuning.hpp"

namespace phidesign {

double log_uniform(tuning::Interval range, Random& random) {
  return range.low * std::pow(range.high / range.low, random.uniform());
}

double draw_sharpness(const Criterion& criterion, Random& random) {
  const double p = criterion.p;
  if (is_own_surrogate(criterion)) return 0;
  if (p < 1) return random.uniform() < p ? 0 : random.uniform() < 0.5 ? -1 : (p - 1) / (p + 1) / 2;
  const double imitated = log_uniform(tuning::imitated_power(p), random);
  return (imitated - 1) / (imitated + 1);
}

namespace {

WindowPlan draw_window(const Shortlist& shortlist, Random& random) {
  const double usual = tuning::usual_window(shortlist.dimension(), shortlist.k);
  const double width = usual * log_uniform(tuning::kWindowWidth, random);
  const double kind = random.uniform();
  if (kind < tuning::kAllPromisingChance) {
    const Index support = tuning::window_for_support(shortlist.split.size());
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

Index draw_heaviest(Index dimension, Random& random) {
  const double count = static_cast<double>(dimension) * log_uniform(tuning::kHeaviestPerTerm, random);
  return random.uniform() < tuning::kHeaviestChance ? static_cast<Index>(count) : 0;
}

}  // namespace

Style::Style(const Shortlist& shortlist, Index task, std::uint64_t seed) {
  Random random(seed);
  sharpness = draw_sharpness(shortlist.criterion, random);
  patience = static_cast<Index>(log_uniform(tuning::patience(task), random));
  if (shortlist.bundled()) patience /= tuning::kBundleImpatience;
  tenure = log_uniform(tuning::kTenure, random);
  window = draw_window(shortlist, random);
  if (shortlist.criterion.nuisance > 0) ridge = log_uniform(tuning::kRidge, random);
  if (!shortlist.constraints.empty()) penalties = draw_schedule(random);
  heaviest = draw_heaviest(shortlist.dimension(), random);
}

}  // namespace phidesign
