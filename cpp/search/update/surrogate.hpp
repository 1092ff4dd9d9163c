#pragma once

#include <functional>

#include "problem/criterion.hpp"

namespace phidesign {

// A function like the criterion, for which every swap has a closed form. With S = (Z - diag(shift))^-1, it is
// log det S if `weighting` is empty, and otherwise tr(W S) for W = weighting^T weighting.
//
// D and A are such functions themselves. For a larger p, the shift puts a barrier at t below the smallest
// eigenvalue of Y: sum 1 / (lambda - t) bends at lambda as sum lambda^-p does if t / lambda = (p-1) / (p+1).
// That ratio is the surrogate's `sharpness`. The barrier sees all the small eigenvalues at once, so it does
// not stall where they coincide, as E itself does.
//
// With nuisance coordinates a singular design may be the best, so the shift also adds a `ridge` to Z.
//
// Aims have their tangent as the weighting. Or else, if `smoothing` is not 0, the surrogate is the criterion
// itself under that smoothing, and has no closed form.
struct Surrogate {
  Vector shift;
  Matrix weighting;
  double smoothing = 0;

  [[nodiscard]] bool determinant() const { return weighting.size() == 0; }
};

// Whether the criterion is its own surrogate.
inline bool is_own_surrogate(const Criterion& criterion) {
  return criterion.nuisance == 0 && criterion.aims.empty() && (criterion.p == 0 || criterion.p == 1);
}

// Makes a criterion's surrogate at some Z.
using SurrogateAt = std::function<Surrogate(const Criterion&, const Matrix& z)>;

// For a long walk from Z: it depends on Z's eigenvalues, but not on their directions.
SurrogateAt distant_surrogate(double sharpness, double ridge);

// It has the criterion's own gradient at Z. With sharpness 0 and p > 1, convexity makes its change a lower
// bound on the change in tr Y^-p / p, relative to tr Y^-p.
SurrogateAt local_surrogate(double sharpness, double ridge);

SurrogateAt smoothed_criterion(double smoothing);

// D's with a ridge, which a walk from a singular design lowers most by gaining rank.
Surrogate mending_surrogate(const Criterion& criterion, const Matrix& z);

}  // namespace phidesign
