#pragma once

#include "search/update/bundle_potential.hpp"

namespace phidesign {

// The criterion after one swap of bundles from a given Z, afresh.
class BundleEvaluator {
 public:
  explicit BundleEvaluator(const Shortlist& shortlist) : shortlist_(&shortlist) {}

  void reset(const Matrix& z) { z_ = z; }
  double log_value(const VectorView& added, const VectorView& removed, double& work);

 private:
  const Shortlist* shortlist_;
  Matrix z_, trial_;
};

// Watches the criterion along a walk among bundles. Unless that is the surrogate itself, it is worked out
// when the surrogate suggests a record.
class BundleTracker {
 public:
  BundleTracker(const Shortlist& shortlist, Matrix z, const BundlePotential& potential);

  void follow(const VectorView& added, const VectorView& removed);

  // log Phi_p after the last swap, or infinity if that is unlikely to be below `record`.
  double log_value(double log_surrogate, double record, double& work);

 private:
  const Shortlist* shortlist_;
  Matrix z_;
  bool exact_;
  // The least log Phi_p - log surrogate so far.
  double offset_;
  double lowest_surrogate_;
};

}  // namespace phidesign
