#pragma once

#include "base/workers.hpp"
#include "search/landscape.hpp"
#include "search/population.hpp"

namespace phidesign {

// A design over coordinates, with its log value worked out afresh. Its runs are hashes of its points.
Design design_at(const Landscape& landscape, Matrix points);

// Where a task on a landscape starts, and the best design that it has found. All its choices follow from the
// seed, its number and the population that it was planned from.
class LandscapeTask {
 public:
  Elite result;
  double work = 0;

 protected:
  enum class Origin : std::uint8_t { kGiven, kFresh, kBred };

  // Begins from `start` if that is not empty. Otherwise it takes a parent's points, or with `fresh_chance`
  // none.
  LandscapeTask(const Landscape& landscape, std::uint64_t seed, double log_goal, Index number,
                const Population& population, Matrix start, double fresh_chance);

  // Takes these points as the result, if there are any and they are better.
  void consider(const Matrix& points);
  [[nodiscard]] bool resting_at(double log_value) const { return log_value <= log_goal_ || stop_->due(); }

  const Landscape* landscape_;
  double log_goal_;
  Index number_;
  Random random_;
  const StopToken* stop_ = nullptr;
  Matrix points_;
  Origin origin_ = Origin::kGiven;
  double to_beat_ = kInfinity;
};

}  // namespace phidesign
