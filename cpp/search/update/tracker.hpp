#pragma once

#include "problem/updated_criterion.hpp"
#include "search/update/information.hpp"

namespace phidesign {

// Watches the criterion along a walk that follows a surrogate, as cheaply as the criterion allows:
//  - D and A are the surrogate, up to a constant;
//  - a small integer p is updated exactly, by trace powers;
//  - E beats a record only if Y - I / record has a Cholesky factor;
//  - any other p, aims, a nuisance, or a bundle is factorised when the surrogate suggests a record, and for a
//    bounded share of the work.
class Tracker {
 public:
  // `information` has been reset to `z`.
  Tracker(const Problem& problem, Matrix z, const Information& information, double move_cost);

  // A swap of whitened points.
  void follow(const VectorView& added, const VectorView& removed);

  // log Phi_p after the last swap, or infinity if that cannot or is unlikely to be below `record`.
  double log_value(double log_surrogate, double record, double& work);

 private:
  bool worth_factorising(double surrogate_value, double record, double& work);

  const Problem* problem_;
  bool exact_;
  Matrix z_, scratch_;
  std::optional<UpdatedCriterion> powers_;
  // The least log Phi_p - log surrogate so far.
  double offset_;
  double previous_surrogate_, lowest_surrogate_;
  double move_cost_;
  double allowance_ = 0;
};

// The criterion after one swap from a given Z: by updates where it has them, and otherwise afresh.
class SwapEvaluator {
 public:
  explicit SwapEvaluator(const Problem& problem)
      : problem_(&problem), updated_(problem.criterion()), trial_(problem.criterion()) {}

  void reset(const Matrix& z);
  double log_value(const VectorView& added, const VectorView& removed, double& work);

 private:
  const Problem* problem_;
  Matrix z_, swapped_;
  UpdatedCriterion updated_, trial_;
};

}  // namespace phidesign
