#pragma once

#include <algorithm>
#include <optional>

#include "factors/axis.hpp"

namespace phidesign {

using PointView = Eigen::Ref<Vector>;

// Factors whose settings have a fixed sum, and of which `at_most` are not zero.
struct Blend {
  Indices members;
  double total = 1;
  Index at_most = 0;
};

// A line through a point. The `lead` factor changes, and its `partner`, if any, by `ratio` times as much. A
// pair keeps a mixture's sum, or slides along a condition's boundary.
struct Direction {
  Index lead = 0, partner = kNone;
  double ratio = 0;
  const Blend* blend = nullptr;
};

// The settings of a direction's two factors after a move.
struct Change {
  double lead = 0, partner = 0;
};

// A range of the lead factor's settings.
struct Reach {
  double low, high;

  // Keeps slope * (setting - here) within what is spare.
  void limit(double here, double slope, double spare) {
    const double end = here + std::max(spare, 0.0) / slope;
    if (slope > 0) high = std::min(high, end);
    if (slope < 0) low = std::max(low, end);
  }
};

// Where a run may be: each setting on its axis, each blend kept, and normals * point <= limits.
class Region {
 public:
  Region(std::vector<Axis> axes, std::vector<Blend> blends, Matrix normals, Vector limits);
  Region(const Region&) = delete;
  Region& operator=(const Region&) = delete;

  [[nodiscard]] Index size() const { return length(axes_); }
  [[nodiscard]] const Axis& axis(Index place) const { return axes_[place]; }
  [[nodiscard]] const std::vector<Blend>& blends() const { return blends_; }
  [[nodiscard]] const Matrix& normals() const { return normals_; }
  [[nodiscard]] const Vector& limits() const { return limits_; }
  [[nodiscard]] const std::vector<Direction>& directions() const { return directions_; }
  [[nodiscard]] bool conditioned(Index place) const { return !conditions_[place].empty(); }
  [[nodiscard]] bool blended(Index place) const {
    return std::any_of(blends_.begin(), blends_.end(), [&](const Blend& blend) {
      return std::count(blend.members.begin(), blend.members.end(), place) > 0;
    });
  }

  // How far a point of the region can go along a direction, if its settings were continuous. Its `slacks` in
  // the conditions, limits - normals * point, are worked out unless they are given.
  [[nodiscard]] Reach reach(const VectorView& point, const Direction& direction,
                            const Vector* slacks = nullptr) const;
  // The reach along any line, which has a 1 for the lead factor. Its `slopes` are normals * line.
  [[nodiscard]] Reach reach(const VectorView& point, const VectorView& line, Index lead,
                            const VectorView& slopes, const Vector& slacks) const;

  // The move that gives the lead factor this allowed setting, which is within the reach. There is none if
  // the partner's steps or a blend's count forbid it.
  [[nodiscard]] std::optional<Change> change(const VectorView& point, const Direction& direction,
                                             double lead) const {
    return direction.partner == kNone ? Change{lead, 0} : change_pair(point, direction, lead);
  }

  // Whether a point, whose settings are on their axes, keeps to the blends and the conditions.
  [[nodiscard]] bool meets(const VectorView& point, const Vector* slacks = nullptr) const;

 private:
  void add_directions();
  [[nodiscard]] std::optional<Change> change_pair(const VectorView& point, const Direction& direction,
                                                  double lead) const;
  [[nodiscard]] double slack(const VectorView& point, Index condition, const Vector* slacks = nullptr) const;

  std::vector<Axis> axes_;
  std::vector<Blend> blends_;
  Matrix normals_;
  Vector limits_, noise_;            // how far rounding may take each condition's sum
  std::vector<Indices> conditions_;  // those that read each factor
  std::vector<Direction> directions_;
};

inline void apply(const Direction& direction, const Change& change, PointView point) {
  point(direction.lead) = change.lead;
  if (direction.partner != kNone) point(direction.partner) = change.partner;
}

}  // namespace phidesign
