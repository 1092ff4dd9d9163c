#pragma once

#include "search/landscape_task.hpp"
#include "search/tabu_search.hpp"
#include "search/update/surrogate.hpp"

namespace phidesign {

// One start, the walks over coordinates from it, and the polish.
class CoordinateTask : public LandscapeTask {
 public:
  CoordinateTask(const Landscape& landscape, std::uint64_t seed, double log_goal, Index number,
                 const Population& population, Matrix start);

  // Always leaves a design, even if `stop` is already due. Its value may be infinite.
  void run(const StopToken& stop);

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
  [[nodiscard]] Matrix information() const { return landscape_->information(landscape_->elements(points_)); }
  [[nodiscard]] bool resting() const { return resting_at(result.design.log_value); }

  Style style_{};
};

}  // namespace phidesign
