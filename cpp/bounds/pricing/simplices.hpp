#pragma once

#include "bounds/pricing/score_bound.hpp"

namespace phidesign {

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
