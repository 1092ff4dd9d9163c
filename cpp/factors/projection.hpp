#pragma once

#include <functional>

#include "base/random.hpp"
#include "factors/region.hpp"

namespace phidesign {

// The nearest point of a region, with each factor measured by its range. Only continuous factors move.
//
// With a multiplier y_c for each condition and blend, the nearest point to x is x - scales^2 * sum y_c a_c,
// clipped to the ranges. Each multiplier in turn is set to its best value, until none changes (Hildreth).
class Projection {
 public:
  // The `pinned` factors do not move either.
  explicit Projection(const Region& region, const std::function<bool(Index factor)>& pinned = {});

  // Each factor's range if it can move, and otherwise 0.
  [[nodiscard]] const Vector& scales() const { return scales_; }

  // Replaces `wanted` by its projection. That has the other settings of `inside`, a point of the region, and
  // its zeros in a blend that limits their number. If rounding defeats the method, it is `inside` itself.
  // Returns the number of sweeps that changed a multiplier.
  Index project(PointView wanted, const VectorView& inside);

  // Moves a point of the region by up to `radius` of every range, and back into the region. Unlike a move
  // along a direction, this slides along an edge where several conditions meet.
  void shake(PointView point, double radius, Random& random);

 private:
  [[nodiscard]] double excess(Index row, double multiplier) const;
  double best_multiplier(Index row);

  const Region* region_;
  Vector scales_;
  Matrix normals_, pushes_;  // a column for each condition, and then for each blend
  Vector limits_, tolerances_, multipliers_, low_, high_, unclipped_;
  std::vector<double> kinks_;
};

}  // namespace phidesign
