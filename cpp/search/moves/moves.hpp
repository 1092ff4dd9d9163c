#pragma once

#include "base/types.hpp"

namespace phidesign {

// One kind of move on a design, as tabu search sees it. It holds the present design, knows the moves from
// there, and keeps its own list of those that would undo a recent one. Nominal seconds are added to `work`.
class Moves {
 public:
  enum class Step : std::uint8_t {
    kTaken,    // the design may have changed
    kBlocked,  // every move is tabu for now
    kLost,     // the walk must end: rounding has made the design singular, or its work is done
  };

  virtual ~Moves() = default;

  // Makes the move that is best by the surrogate, uphill if need be.
  virtual Step step(double& work) = 0;

  // The present design, in a code that tabu search only copies. It has an entry for each slot or setting.
  [[nodiscard]] virtual const Indices& state() const = 0;

  // Whether it keeps to the limits, and if not by how many runs it misses them.
  [[nodiscard]] virtual bool feasible() const { return true; }
  [[nodiscard]] virtual double breach() const { return 0; }

  [[nodiscard]] virtual double log_surrogate() const = 0;

  // log Phi_p, or infinity if that cannot or is unlikely to be below `record`.
  virtual double log_value(double record, double& work) = 0;
};

}  // namespace phidesign
