#pragma once

#include "bounds/pricing/bernstein.hpp"
#include "bounds/pricing/score_bound.hpp"

namespace phidesign {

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

}  // namespace phidesign
