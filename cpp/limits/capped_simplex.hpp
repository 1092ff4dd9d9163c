#pragma once

// The weights with 0 <= x <= upper and sum x = total. An upper limit may be infinite. The relaxation asks
// these at every step, and each takes linear time. Numbers that cannot be ordered give NaN.

#include "base/types.hpp"

namespace phidesign {

// The largest gains . x. Unless the total is `exact`, the weights may sum to less.
double best_total(const VectorView& gains, const VectorView& upper, double total, bool exact);

// The x with the least sum (x - point)^2 / softness, for a total that the limits allow.
Vector project(const VectorView& point, const VectorView& softness, const VectorView& upper, double total);

}  // namespace phidesign
