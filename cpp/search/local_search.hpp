#pragma once

#include <optional>

#include "search/moves/penalties.hpp"
#include "search/run_kinds.hpp"
#include "search/tabu_search.hpp"

namespace phidesign {

// The walks of one task. It moves one design about, and remembers the best that it has met.
template <class Kind>
class LocalSearch {
 public:
  using Potential = typename Kind::Potential;

  // `start` has the right size, but may break constraints. `ridge` is for its surrogates. The search rests
  // once its log value is `log_goal` or less, or `stop` is due.
  LocalSearch(const Shortlist& shortlist, Indices start, double ridge, double log_goal, Random& random,
              const StopToken& stop);

  void set_schedule(const PenaltySchedule& schedule) { schedule_ = schedule; }

  // Makes the best design the present one.
  void return_to_best() { window_.reset(); }

  // Chooses the candidates for the walks that follow, around the present design. False if it is singular.
  bool open_window(const WindowPlan& plan, double sharpness);

  // One tabu search by swaps, which ends at the surrogate's best feasible design.
  void walk(double sharpness, Index patience, double tenure);

  // Descends on the criterion itself from the best design, which ends in a design that no likely swap
  // improves.
  void polish(const WindowPlan& plan, double sharpness);

  [[nodiscard]] bool resting() const { return best_.log_value <= log_goal_ || stop_->due(); }
  [[nodiscard]] bool feasible() const { return feasible_; }
  [[nodiscard]] bool sees_everything() const { return window_ && window_->complete(); }
  [[nodiscard]] const Design& best() const { return best_; }
  [[nodiscard]] double work() const { return work_; }

 private:
  bool open_around(Indices runs, Potential potential, const WindowPlan& plan);
  [[nodiscard]] std::optional<Penalties> penalties_for(const Window& window, const Potential& potential,
                                                       const PenaltySchedule& schedule) const;
  [[nodiscard]] std::vector<float> fitness(const Indices& runs, const Potential& potential);
  void consider(const Window& window, const Indices& slots);

  const Shortlist* shortlist_;
  double ridge_, log_goal_;
  PenaltySchedule schedule_;
  bool feasible_;  // whether the present design is
  Random* random_;
  const StopToken* stop_;
  Design best_;
  double work_ = 0;
  std::optional<Window> window_;
  Indices slots_;
};

}  // namespace phidesign
