#pragma once

#include <algorithm>

#include "problem/aims.hpp"

namespace phidesign {

// Phi_p in whitened coordinates. In the eigenbasis of the relaxation's X, a design's information is
// Y = C^-1 Z C^-1, where Z sums the whitened runs and C = diag(scales) is X^(-1/2) up to a constant factor.
//
// With a target, only the first coordinates matter and have scales. The last `nuisance` are estimated along
// with them, which leaves them the Schur complement of Z.
//
// Any `aims` take the place of Phi_p in the value, and p then only guides the starts.
struct Criterion {
  double p = 0;
  Vector scales;
  Index nuisance = 0;
  std::vector<Aim> aims;

  [[nodiscard]] Index dimension() const { return scales.size() + nuisance; }

  [[nodiscard]] bool is_aliasing() const {
    return !aims.empty() && aims.front().kind == Aim::Kind::kAliasing;
  }
  [[nodiscard]] bool has_peaks() const {
    return std::any_of(aims.begin(), aims.end(), [](const Aim& aim) { return aim.points.size() > 0; });
  }
  // The largest p in it.
  [[nodiscard]] double power() const;

  // A value for each scale, and then zeros for the nuisance.
  [[nodiscard]] Vector padded(const Vector& values) const;

  // log Phi_p from the eigenvalues of Y^-1.
  [[nodiscard]] double log_mean(const Vector& variances) const { return log_power_mean(variances, p); }

  // log Phi_p(Y) from a fresh factorisation of Z; infinity if it cannot estimate the target. `smoothing`
  // is as the aims take it.
  [[nodiscard]] double log_value(const Matrix& z, double smoothing = kInfinity) const;

  // The same for X, whose Z is I.
  [[nodiscard]] double log_relaxed() const { return log_mean(scales.array().square()); }
};

}  // namespace phidesign
