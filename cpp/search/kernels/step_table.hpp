#pragma once

#include "search/moves/edits.hpp"

namespace phidesign {

// The losses of edits that change plain runs by d, where the residual is r and the precision Q (see Edits),
// from a few forms alone. They only rank the edits, and those above `most` may be infinite.
class PairLoss {
 public:
  PairLoss(const Information& information, double most)
      : determinant_(information.determinant()),
        trace_(information.part().trace),
        per_log_(1 / information.log_change(1)),
        least_ratio_(std::max(determinant_ ? std::exp(-information.log_change(most)) : 0, kLeastPairRatio)),
        least_fall_(-std::expm1(most) * trace_) {}

  // From d'Sd, d'Sr and Q - r'Sr. `weighted` gives d'Pd, d'Pr and r'Pr.
  template <class Weighted>
  [[nodiscard]] double of(const Eigen::Array3d& plain, const Weighted& weighted) const {
    const double h = plain(0), grown = 1 + plain(1), spare = plain(2), ratio = grown * grown + h * spare;
    if (!(ratio > least_ratio_)) return kInfinity;
    if (determinant_) return -std::log(ratio) * per_log_;
    const Eigen::Array3d forms = weighted();
    const double fall = (spare * forms(0) + 2 * grown * forms(1) - h * forms(2)) / ratio;
    return fall >= least_fall_ && fall < trace_ ? std::log1p(-fall / trace_) : kInfinity;
  }

 private:
  // An edit that leaves less of the determinant than this counts as singular.
  static constexpr double kLeastPairRatio = 1e-7;

  bool determinant_;
  double trace_, per_log_, least_ratio_, least_fall_;
};

// Ranks the steps of one plain run, which change few of its elements.
class StepTable {
 public:
  // The loss of each of a run's moves, which `moves` has just visited.
  void rank(const Edits& edits, const Information& information, Index run, const Neighbourhood& moves,
            double most, Vector& losses);

 private:
  Vector residual_, pulled_, weighted_;
  Matrix scratch_;
};

}  // namespace phidesign
