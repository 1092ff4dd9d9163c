#pragma once

#include "search/annealing.hpp"
#include "search/population.hpp"

namespace phidesign {

// One start in blocks, its annealing, and the polish. All its choices follow from the seed, its number and
// the population that it was planned from.
class BlockTask {
 public:
  // Begins from `start` if that is not empty.
  BlockTask(const Landscape& landscape, std::uint64_t seed, double log_goal, Index number,
            const Population& population, Matrix start);

  // Always leaves a design, even if `stop` is already due. Its value may be infinite.
  void run(const StopToken& stop);

  Elite result;
  double work = 0;

 private:
  enum class Origin : std::uint8_t { kGiven, kFresh, kBred };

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
  void consider(const Matrix& points);
  [[nodiscard]] bool follow(Annealing& annealing, double sharpness) const;
  [[nodiscard]] bool resting(double log_value) const { return log_value <= log_goal_ || stop_->due(); }

  const Landscape* landscape_;
  double log_goal_;
  Index number_;
  Random random_;
  const StopToken* stop_ = nullptr;
  Style style_{};
  Matrix points_;
  Origin origin_ = Origin::kGiven;
  double to_beat_ = kInfinity;
};

}  // namespace phidesign
