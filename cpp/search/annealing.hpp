#pragma once

#include "base/workers.hpp"
#include "search/block_potential.hpp"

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

  // The geometric mean of the least loss that each run could have, or 0 if none can move.
  double typical_loss();

  bool trades_only = false;
  // If set, the surrogate only suggests edits, and one is kept if the criterion itself falls.
  bool verifies = false;

  // The best design so far, which is empty if none has beaten the first record.
  Matrix best;
  double record;

 private:
  bool change_run(Index run, double temperature);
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
  Vector losses_;
  // The criterion less the surrogate, if that is constant; and the criterion itself, while it `verifies`.
  double offset_ = kInfinity, present_ = kInfinity;
  bool lost_ = true, plain_;
};

}  // namespace phidesign
