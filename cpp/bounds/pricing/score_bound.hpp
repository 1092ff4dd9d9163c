#pragma once

#include <algorithm>

#include "base/types.hpp"
#include "base/workers.hpp"

namespace phidesign {

// An upper bound on the score, from a branch and bound over polynomials on boxes or simplices: a value that
// none of them passes, the largest that one was seen to reach, and the nominal seconds taken.
class ScoreBound {
 public:
  double proven = kInfinity, reached, work = 0;

  ScoreBound(double known, double tolerance, double most_work, const StopToken& stop)
      : reached(known), tolerance_(tolerance), most_work_(most_work), stop_(&stop) {}

  // A part that is below this need not be cut again.
  [[nodiscard]] double goal() const { return reached * (1 + gap_); }
  [[nodiscard]] bool spent() const { return work >= most_work_ || stop_->due(); }

  // Goes on until the bound is within the tolerance of a value that is reached. Each pass aims closer than
  // the one before, so that the bound is of use if the work runs out.
  //
  // `explore(root)` gives a bound over one polynomial, which meets the goal unless the work is spent.
  template <class Explore>
  void close_in(Index roots, Explore explore) {
    constexpr double kFirstGap = 0.5, kGapFall = 3;
    for (double gap = kFirstGap;; gap /= kGapFall) {
      gap_ = std::max(gap, tolerance_);
      double highest = -kInfinity;
      for (Index root = 0; root < roots; ++root) highest = std::max(highest, explore(root));
      proven = std::min(proven, highest);
      if (gap <= tolerance_ || proven <= reached * (1 + tolerance_) || spent()) return;
    }
  }

 private:
  double tolerance_, most_work_, gap_ = 0;
  const StopToken* stop_;
};

}  // namespace phidesign
