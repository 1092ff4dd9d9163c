#pragma once

#include "problem/updated_criterion.hpp"
#include "search/shortlist.hpp"
#include "search/update/surrogate.hpp"

namespace phidesign {

// Watches the criterion along a walk that follows a surrogate, as cheaply as the criterion allows:
//  - D and A are the surrogate, up to a constant;
//  - a small integer p is updated exactly, by trace powers;
//  - E beats a record only if Y - I / record has a Cholesky factor;
//  - any other p, and any criterion with a nuisance, is factorised when the surrogate suggests a record, and
//  for a bounded share of the work.
class CriterionTracker {
 public:
  CriterionTracker(const Criterion& criterion, Matrix z, double log_surrogate, double move_cost);

  void follow(const VectorView& added, const VectorView& removed);

  // log Phi_p after the last swap, or infinity if that cannot or is unlikely to be below `record`.
  double log_value(double log_surrogate, double record, double& work);

 private:
  bool worth_factorising(double surrogate_value, double record, double& work);

  const Criterion* criterion_;
  Matrix z_, scratch_;
  std::optional<UpdatedCriterion> powers_;
  // The least log Phi_p - log surrogate so far.
  double offset_;
  double previous_surrogate_, lowest_surrogate_;
  double move_cost_;
  double allowance_;
};

// The criterion after one swap from a given Z: by updates where it has them, and otherwise afresh.
class SwapEvaluator {
 public:
  explicit SwapEvaluator(const Shortlist& shortlist)
      : criterion_(&shortlist.criterion), updated_(shortlist.criterion), trial_(shortlist.criterion) {}

  void reset(const Matrix& z);
  double log_value(const VectorView& added, const VectorView& removed, double& work);

 private:
  const Criterion* criterion_;
  Matrix z_;
  UpdatedCriterion updated_, trial_;
};

}  // namespace phidesign
