#pragma once

#include "base/dense.hpp"

namespace phidesign {

// One term of a criterion that is no single Phi_p. It reads the covariance of some functions of the target,
// which are the columns of `functions` in whitened coordinates.
struct Aim {
  enum class Kind : std::uint8_t {
    kPower,      // Phi_p, for p = `order`
    kSymmetric,  // (e_l / binomial(m, l))^(1/l) of the m eigenvalues, for l = `order`
    kLargest,    // the largest variance
    kAliasing,   // their aliasing with the last coordinates, if log Phi_0 of the others is `order` at most
  };

  // The p of a kink that it has, or else 0.
  [[nodiscard]] double power() const {
    return kind == Kind::kPower ? order : kind == Kind::kLargest ? kInfinity : 0;
  }

  Kind kind = Kind::kPower;
  double weight = 1, order = 0;
  Matrix functions;
  // If the largest is over a continuous region: the functions are `reading` times the elements at `points`.
  Matrix points, reading;
};

// log of (mean x^p)^(1/p). Powers of x / largest cannot overflow, and expm1 with log1p keeps a tiny p
// accurate.
double log_power_mean(const Vector& values, double p);

// The weighted sum of their logs, where Z^-1 = root^T root. No p counts as larger than `smoothing`, and a
// largest variance is a mean of that power. Its gradient in Z is -root^T pull root, if `pull` is given.
double log_aims(const std::vector<Aim>& aims, const Matrix& root, double smoothing, Matrix* pull = nullptr);

// The log of an aliasing of this `size`, or else more than any if Phi_0 is too high. Under a finite
// `smoothing` it is a smooth trade, in which the size has that many times the price of log Phi_0.
double traded(const Aim& aim, double log_phi, double size, double smoothing);

// log Phi_0 of a target with these scales, where the model's block of Z has the inverse root^T root.
double log_model_value(const Vector& scales, const Matrix& root);

// That trade, from a fresh factorisation.
double log_aliasing(const Aim& aim, const Vector& scales, const Matrix& z, double smoothing);

}  // namespace phidesign
