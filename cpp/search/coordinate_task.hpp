#pragma once

#include "search/landscape.hpp"
#include "search/population.hpp"
#include "search/surrogate.hpp"
#include "search/tabu_search.hpp"

namespace phidesign {

// A design over coordinates, with its log value worked out afresh. Its runs are hashes of its points.
Design design_at(const Landscape& landscape, Matrix points);

// One start, the walks over coordinates from it, and the polish. All its choices follow from the seed, its
// number and the population that it was planned from.
class CoordinateTask {
 public:
  // Begins from `start` if that is not empty.
  CoordinateTask(const Landscape& landscape, std::uint64_t seed, double log_goal, Index number,
                 const Population& population, Matrix start);

  // Always leaves a design, even if `stop` is already due. Its value may be infinite.
  void run(const StopToken& stop);

  Elite result;
  double work = 0;

 private:
  // The settings of its walks. They are drawn at random, and a task may inherit the seed of its parent's.
  struct Style {
    Index fineness, patience;
    double tenure, sharpness, ridge;
    bool coarsens;
  };

  void draw_style();
  void redraw(Index run, Index settled);
  void draw_start();
  void kick();
  void walk(Surrogate surrogate, Spacing spacing, Index patience, double share);
  void explore();
  void descend_on_levels();
  void polish_settings();
  void consider(const Matrix& points);
  [[nodiscard]] Matrix information() const { return landscape_->information(landscape_->elements(points_)); }
  [[nodiscard]] bool resting() const { return result.design.log_value <= log_goal_ || stop_->due(); }

  const Landscape* landscape_;
  double log_goal_;
  Index number_;
  Random random_;
  const StopToken* stop_ = nullptr;
  Style style_{};
  Matrix points_;
  bool bred_ = false;
  double to_beat_ = kInfinity;
};

}  // namespace phidesign
