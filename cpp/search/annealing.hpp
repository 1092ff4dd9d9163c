#pragma once

#include "search/kernels/interchange_table.hpp"
#include "search/task.hpp"

namespace phidesign {

// Sweeps over a design. Each visits every run, to change it and to interchange it with one in another block,
// and every block with hard factors, to change those. An edit with the loss x is made with a chance of about
// exp(-x / temperature). One edit changes what every move in its block would gain, so a table of all moves
// would not pay here.
//
// A loss includes a penalty for the budgets, the quotas and the pattern that it breaks. Their weights rise
// and fall, as those of Penalties do, so that the design keeps crossing the limits. Only feasible designs set
// records.
class Annealing {
 public:
  // The designs that it passes are weighed against the task's result.
  Annealing(Task& task, Edits& edits);

  // Takes up a surrogate for the design's information. False if that is not above its barrier.
  bool follow(const SurrogateAt& surrogate);

  // Returns how many edits were made.
  Index sweep(double temperature);

  // Makes the penalties outweigh any gain, until the typical losses are next measured.
  void stiffen();

  // Geometric means of the least loss that a run could have: by a change, or by an interchange if it has
  // none; and by either. They are 0 if nothing can move.
  struct Scales {
    double coarse, fine;
  };
  Scales typical_losses();

  // The edits that have gone uphill. One that loses less than a `step` counts for that share.
  double climbed = 0, step = kInfinity;

  bool interchanges_only = false;
  // If set, the surrogate only suggests edits, and one is kept if the criterion itself falls.
  bool verifies = false;

  // The best design so far, which is empty if none has beaten the task's.
  Matrix best;
  double record;

 private:
  // Each fills `losses_`, where those above `most` may be infinite.
  void rank_steps(Index run, double most);
  void rank_interchanges(Index run, double most);
  template <class Draw>
  void complete_losses(bool tabled, const Draw& draw);
  // Tables rank only plain runs, by a closed form.
  [[nodiscard]] bool has_tables() const { return !problem_->bundled() && !information_->judges(); }

  template <class Draw>
  bool choose(double temperature, const Draw& draw);
  bool draw_plot(Index level, Index block);
  bool attempt(double most_loss);
  double threshold(double temperature);
  void adjust_penalties();
  Matrix fresh_information();
  double exact_value();
  void note(double log_value);

  Task* task_;
  const Problem* problem_;
  Edits* edits_;
  std::unique_ptr<Information> information_;
  StepTable steps_;
  InterchangeTable interchanges_;
  Vector losses_, penalties_;
  // The criterion less the surrogate, if that is constant; and the criterion itself, while it `verifies`.
  double offset_ = kInfinity, present_ = kInfinity;
  // How many digits the inverses may have lost, in small edits.
  double age_ = 0;
  bool lost_ = true, stiff_ = false, boxed_, split_;
};

}  // namespace phidesign
