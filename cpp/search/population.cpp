#include "search/population.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <utility>

#include "search/tuning/settings.hpp"

namespace phidesign {
namespace {

constexpr double kSameValue = 1e-11;

// They share nearly all their runs, or they have one value, as mirror images do on a symmetric pool.
bool alike(const Design& first, const Design& second) {
  Indices apart;
  std::set_difference(first.runs.begin(), first.runs.end(), second.runs.begin(), second.runs.end(),
                      std::back_inserter(apart));
  return length(apart) <= tuning::most_runs_apart(length(first.runs)) ||
         std::abs(first.log_value - second.log_value) < kSameValue;
}

}  // namespace

void Population::admit(Elite elite, Index capacity) {
  Design& design = elite.design;
  std::sort(design.runs.begin(), design.runs.end());
  const auto as_good = [&](const Elite& other) {
    return other.design.log_value <= design.log_value + kSameValue;
  };
  const auto similar = [&](const Elite& other) { return alike(other.design, design); };
  const auto place = std::partition_point(elites_.begin(), elites_.end(), as_good) - elites_.begin();
  if (std::any_of(elites_.begin(), elites_.begin() + place, similar)) return;
  elites_.erase(std::remove_if(elites_.begin() + place, elites_.end(), similar), elites_.end());
  elites_.insert(elites_.begin() + place, std::move(elite));
  if (length(elites_) > capacity) elites_.resize(capacity);
}

Index Population::draw_parent(Random& random) const {
  const Index drawn = random.below(length(elites_));
  return std::min(drawn, random.below(length(elites_)));
}

}  // namespace phidesign
