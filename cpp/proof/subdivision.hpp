#pragma once

#include "base/workers.hpp"
#include "proof/bernstein.hpp"

namespace phidesign {

// Polynomials of one shape, each on the part of the unit box where normals * x <= its own limits.
struct Pieces {
  Indices shape;
  MatrixView coefficients;  // a column for each piece
  Matrix normals;
  MatrixView limits;  // a column for each piece
};

// A value that no polynomial passes, the largest that one was seen to reach, and the nominal seconds taken.
struct Ceiling {
  double proven = kInfinity, reached = 0, work = 0;
};

// Branch and bound, depth first, until the ceiling is within `tolerance` of a value that is reached, such as
// `reached` itself. It aims ever closer, so that the ceiling is of use if the work runs out or `stop` is due.
//
// For any y >= 0, a polynomial is at most itself less y . (normals * x - limits) where the conditions hold.
// So a box is bounded by the largest coefficient of that difference. The caller allows for rounding.
Ceiling subdivide(const Pieces& pieces, double reached, double tolerance, double most_work,
                  const StopToken& stop);

}  // namespace phidesign
