#pragma once

#include <algorithm>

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

// Polynomials of one shape, each on the part of the unit box where normals * x <= its own limits.
struct Pieces {
  Indices shape;
  MatrixView coefficients;  // a column for each piece
  Matrix normals;
  MatrixView limits;  // a column for each piece
};

// Halves boxes.
//
// For any y >= 0, a polynomial is at most itself less y . (normals * x - limits) where the conditions hold.
// So a box is bounded by the largest coefficient of that difference. The caller allows for rounding.
void subdivide(const Pieces& pieces, ScoreBound& bound);

// Polynomials of one degree, each on a simplex of its own, by their Bernstein coefficients. A polynomial lies
// below the largest of them, and equals those at the vertices.
struct Simplices {
  std::vector<Indices> powers;  // of the barycentric coordinates, for each coefficient of the degree
  MatrixView coefficients;      // a column for each simplex
};

// Halves the edge that most loosens the largest coefficient. Unlike a box, a simplex never reaches outside
// its region, where the score may be far higher.
void subdivide(const Simplices& simplices, ScoreBound& bound);

}  // namespace phidesign
