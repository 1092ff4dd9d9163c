#pragma once

#include <functional>
#include <memory>

#include "base/random.hpp"
#include "models/basis.hpp"

namespace phidesign {

// Whether each of some points meets the conditions that only the caller's functions know.
using Allows = std::function<std::vector<bool>(const Matrix& points)>;

// The candidates as points: where a run may go, and the elements that it then has.
struct Encoding {
  std::shared_ptr<const Region> region;
  std::shared_ptr<const Basis> basis;
  // For each factor, how many evenly spaced settings the model needs at least.
  Indices grid_levels;
  Allows allows;
};

// Which settings a walk tries along each direction: the grid levels with each gap cut into `fineness` parts;
// or, if `radius` is not 0, the two levels at that share of the range from the present one. Continuous
// factors then stay as they are, unless the walk `slides` them too.
struct Spacing {
  Index fineness = 1;
  double radius = 0;
  bool slides = false;
};

// As a share of its range, the least gap between levels of a factor with more than a walk tries; or 1.
double finest_step(const Region& region);

// The moves along one direction. A run has `options` of them, numbered from `first_move`, and each changes
// only these `elements`. The changes are stored from `first_entry`, one option after another.
struct Line {
  Direction direction;
  Indices elements;
  std::vector<double> grid_levels;  // if they are the same from every point
  Index options = 0, first_move = 0, first_entry = 0;
};

// The moves that one run may make in one walk. They are laid out alike for every run.
class Neighbourhood {
 public:
  // Leaves out the directions not `wanted`, and others at random if `runs` runs would have too many moves.
  Neighbourhood(const Encoding& encoding, Spacing spacing, Index runs, Random& random,
                const std::function<bool(const Direction&)>& wanted = {});

  // One move along a line, at random.
  std::optional<Change> draw(const VectorView& point, const Line& line);

  // Works out the moves from a point. The results below are for the last one.
  void visit(const VectorView& point);

  // Moves each setting that a polish has changed to the nearest one that this walk tries.
  void coarsen(PointView point);

  [[nodiscard]] const std::vector<Line>& lines() const { return lines_; }
  [[nodiscard]] Index moves() const { return length(changes_); }
  [[nodiscard]] Index entries() const { return differences_.size(); }

  [[nodiscard]] const Vector& values() const { return values_; }
  [[nodiscard]] const std::optional<Change>& change(Index move) const { return changes_[move]; }
  [[nodiscard]] const Vector& differences() const { return differences_; }

 private:
  [[nodiscard]] Index options_along(const Direction& direction) const;
  // Fills `settings_` with the lead factor's settings to try, and returns the nearest grid level.
  double choose_settings(const VectorView& point, const Line& line);
  void list_grid_levels(const Axis& axis, Reach reach, double here, Index options);
  void ask_caller(const VectorView& point);

  const Encoding* encoding_;
  Spacing spacing_;
  Random* random_;
  std::vector<Line> lines_;
  std::vector<double> settings_;
  std::vector<std::optional<Change>> changes_;
  Vector memo_, values_, differences_;
};

}  // namespace phidesign
