#pragma once

#include "base/workers.hpp"
#include "search/kernels/trade_table.hpp"

namespace phidesign {

// Sweeps over a design in blocks. Each visits every run, to change it and to trade it, and every block with
// hard factors, to change those. An edit with the loss x is made with a chance of about exp(-x /
// temperature).
//
// One edit changes what every move in its block would gain, so a table of all moves would not pay here.
class Annealing {
 public:
  // The designs that it passes are weighed against `record`, the log value to beat.
  Annealing(const Landscape& landscape, BlockedRuns& runs, double record, Random& random,
            const StopToken& stop, double& work);

  // Takes up a surrogate for the design's information. False if that is not above its barrier.
  bool follow(const std::function<Surrogate(const Matrix&)>& surrogate);

  // Returns how many edits were made.
  Index sweep(double temperature);

  // Geometric means of the least loss that a run could have: by a change, or by a trade if it has none; and
  // by either. They are 0 if nothing can move.
  struct Scales {
    double coarse, fine;
  };
  Scales typical_losses();

  // The edits that have gone uphill. One that loses less than a `step` counts for that share.
  double climbed = 0, step = kInfinity;

  bool trades_only = false;
  // If set, the surrogate only suggests edits, and one is kept if the criterion itself falls.
  bool verifies = false;

  // The best design so far, which is empty if none has beaten the first record.
  Matrix best;
  double record;

 private:
  bool change_run(Index run, double temperature);
  bool trade_run(Index run, double temperature);
  template <class Draw>
  bool choose(double temperature, const Draw& draw);
  bool draw_plot(Index level, Index block);
  bool attempt(double most_loss);
  double threshold(double temperature);
  Matrix information();
  double exact_value();
  void note(double log_value);

  const Landscape* landscape_;
  BlockedRuns* runs_;
  Random* random_;
  const StopToken* stop_;
  double* work_;
  BlockPotential potential_;
  TradeTable trades_;
  Vector losses_;
  // The criterion less the surrogate, if that is constant; and the criterion itself, while it `verifies`.
  double offset_ = kInfinity, present_ = kInfinity;
  bool lost_ = true, plain_, split_;
};

}  // namespace phidesign
