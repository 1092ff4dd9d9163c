#pragma once

#include "base/types.hpp"

namespace phidesign {

// A polynomial on a box, by its Bernstein coefficients, of which the last axis changes fastest. It lies
// between the least and the largest of them, and equals those at the corners.
class Patch {
 public:
  // On the unit box. `shape` has one more than the degree along each axis.
  Patch(Indices shape, Vector coefficients);

  [[nodiscard]] Index axes() const { return length(shape_); }
  [[nodiscard]] bool free(Index axis) const { return shape_[axis] > 1; }
  [[nodiscard]] const Vector& coefficients() const { return coefficients_; }
  [[nodiscard]] const Vector& low() const { return low_; }
  [[nodiscard]] const Vector& high() const { return high_; }

  // Whether `sign` times each difference of this order along an axis is 0 or more. Then the same is true of
  // the polynomial's first or second derivative.
  [[nodiscard]] bool has_sign(Index axis, int order, double sign) const;

  // The polynomial on the lower or the upper face across an axis, or on that half of the box (de Casteljau).
  [[nodiscard]] Patch face(Index axis, bool upper) const;
  [[nodiscard]] Patch half(Index axis, bool upper) const;

  // The coefficients of normal . x - limit, in the same shape.
  [[nodiscard]] Vector affine(const VectorView& normal, double limit) const;

  // Whether a coefficient is at neither end of an axis.
  [[nodiscard]] bool interior(Index place, Index axis) const;

  // About the size of the second derivative along two free axes near a coefficient, in units of the box.
  [[nodiscard]] double bend(Index place, Index first, Index second) const;

 private:
  [[nodiscard]] Index stride(Index axis) const;

  Indices shape_;
  Vector coefficients_, low_, high_;
};

}  // namespace phidesign
