#pragma once

#include <memory>

#include "base/workers.hpp"
#include "problem/sparse/pattern.hpp"

namespace phidesign::steps {

// A design that gains or loses one run at a time, and knows what each such step would do to log Phi_p.
class Prices {
 public:
  virtual ~Prices() = default;

  // For every candidate, the change from one run more (sign 1) or less (sign -1). It is not finite if that
  // would leave the design singular, and means nothing for the removal of a run that it does not have.
  virtual void changes(Index sign, Vector& found) = 0;

  virtual void step(Index candidate, Index sign) = 0;

  // What the steps lower, and what it stands in for.
  [[nodiscard]] virtual double objective() const = 0;
  [[nodiscard]] virtual double log_value() const { return objective(); }

  // The steps since either was last called stand, or are taken back.
  virtual void keep() = 0;
  virtual void undo() = 0;

  // Nominal seconds so far.
  double work = 0;
};

// The `weights` are the start's, and then those of the rows that every design has. Null if it is singular.
// Unless p is 0 or 1, it follows the `count` lowest eigenvectors.
std::unique_ptr<Prices> sparse_prices(const sparse::Pattern& pattern, const Vector& weights, Index candidates,
                                      double p, Index count, const StopToken& stop);

// Readings of the sites have this `covariance`, and each its own `noise`.
struct Kernel {
  Eigen::Map<const Matrix> covariance;
  double noise;
};

// The mean over the kernels of -log det(C_SS + noise I) / runs; or, if the sites have an `interest`, the log
// of the variance that is left at them. It begins with the `readings`, and is null if they are singular.
std::unique_ptr<Prices> kernel_prices(const std::vector<Kernel>& kernels, const Vector& interest,
                                      const Indices& readings, double runs);

}  // namespace phidesign::steps
