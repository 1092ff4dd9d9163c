#pragma once

#include "search/annealing.hpp"
#include "search/landscape_task.hpp"

namespace phidesign {

// One start in blocks, its annealing, and the polish.
class BlockTask : public LandscapeTask {
 public:
  BlockTask(const Landscape& landscape, std::uint64_t seed, double log_goal, Index number,
            const Population& population, Matrix start);

  // Always leaves a design, even if `stop` is already due. Its value may be infinite.
  void run(const StopToken& stop);

 private:
  // They are drawn at random, and a task may inherit the seed of its parent's.
  struct Style {
    Index fineness;
    double sweeps, heat, reheat, sharpness, ridge;
    bool trades, coarsens;
  };

  void draw_style();
  void scramble(BlockedRuns& runs);
  void kick(BlockedRuns& runs);
  bool mend(Annealing& annealing);
  void descend(Annealing& annealing);
  void anneal(Annealing& annealing, double heat);
  void settle(Spacing spacing);
  void close_in();
  [[nodiscard]] bool follow(Annealing& annealing, double sharpness) const;

  Style style_{};
};

}  // namespace phidesign
