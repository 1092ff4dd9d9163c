#include "search/landscape_task.hpp"

#include <algorithm>
#include <cstring>
#include <numeric>
#include <utility>

#include "search/cost.hpp"
#include "search/tuning.hpp"

namespace phidesign {

Design design_at(const Landscape& landscape, Matrix points) {
  Design design{Indices(points.cols()), landscape.log_value(points), std::move(points)};
  for (Index run = 0; run < length(design.runs); ++run) {
    std::uint64_t hash = 0, bits = 0;
    for (const double setting : design.points.col(run)) {
      std::memcpy(&bits, &setting, sizeof bits);
      hash = Random(hash, bits).bits();
    }
    design.runs[run] = static_cast<Index>(hash >> 1U);
  }
  // The same run beside others is another run.
  for (const Units::Level& level : landscape.layout.levels) {
    for (Index block = 0; block < level.count(); ++block) {
      const auto first = design.runs.begin() + level.starts[block], end = first + level.size(block);
      const auto all = std::accumulate(first, end, std::uint64_t{0}, [](std::uint64_t sum, Index own) {
        return sum + static_cast<std::uint64_t>(own);
      });
      std::transform(first, end, first,
                     [&](Index own) { return static_cast<Index>(Random(all, own).bits() >> 1U); });
    }
  }
  return design;
}

LandscapeTask::LandscapeTask(const Landscape& landscape, std::uint64_t seed, double log_goal, Index number,
                             const Population& population, Matrix start, double fresh_chance)
    : landscape_(&landscape),
      log_goal_(log_goal),
      number_(number),
      random_(~seed, number),
      points_(std::move(start)) {
  result.style = random_.bits();
  const std::vector<Elite>& elites = population.elites();
  if (!elites.empty()) to_beat_ = elites.front().design.log_value;
  if (points_.size() > 0) return;
  origin_ = elites.empty() || random_.uniform() < fresh_chance ? Origin::kFresh : Origin::kBred;
  if (origin_ == Origin::kFresh) return;
  const Elite& parent = elites[population.draw_parent(random_)];
  if (random_.uniform() < tuning::kInheritChance) result.style = parent.style;
  points_ = parent.design.points;
}

void LandscapeTask::consider(const Matrix& points) {
  if (points.size() == 0) return;
  work += cost::whitening(landscape_->map.rows(), landscape_->k);
  if (Design design = design_at(*landscape_, points); design.log_value < result.design.log_value)
    result.design = std::move(design);
}

}  // namespace phidesign
