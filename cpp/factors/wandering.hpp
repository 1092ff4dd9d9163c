#pragma once

#include "base/random.hpp"
#include "factors/region.hpp"

namespace phidesign {

// Random moves within a region: along its directions, and along some further `lines`, one in each column.
// Those can change many factors at once, as it takes to keep several equalities.
class Wandering {
 public:
  // Each move goes to an end or the middle of its reach with the chance `extreme`, and otherwise anywhere
  // within `radius` times the lead factor's range. With a radius of 1 and no such chance this is Gibbs
  // sampling, whose limit is uniform. A chance above 1 makes every move to an end, and so to corners.
  Wandering(const Region& region, Matrix lines, double radius, double extreme, std::uint64_t seed);

  void walk(PointView point, Index moves);

 private:
  std::optional<double> draw_setting(const Axis& axis, Reach reach, double here);
  void step(PointView& point, const Direction& direction);
  void slide(PointView& point, Index line);
  bool lands(PointView& point, Index line, double setting);

  const Region* region_;
  Matrix lines_;   // each has a 1 for its lead
  Indices leads_;  // the factor with the fewest settings along each
  double radius_, extreme_;
  Random random_;
  Matrix slopes_;  // normals * lines
  // A point that is being tried, and limits - normals * point for it and for the present one.
  Vector trial_, trial_slacks_, slacks_;
};

}  // namespace phidesign
