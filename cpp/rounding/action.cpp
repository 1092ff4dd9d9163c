#include "rounding/action.hpp"

#include <cmath>

namespace phidesign {

ActionMatrix::ActionMatrix(Index dimension, double alpha)
    : alpha_(alpha), shifted_(dimension), masses_(dimension), scratch_(dimension) {}

void ActionMatrix::reset(const Matrix& z) {
  // Z + I = (W^T W)^-1 keeps eigenvalues near 1 accurate beside a run of enormous whitened length.
  const Matrix shifted = z + Matrix::Identity(z.rows(), z.cols());
  Matrix root;
  if (z.trace() > 1e5 && whitener(shifted, root)) {
    shifted_.reset(graded_spectrum(root).inverse());
  } else {
    Eigenpairs spectrum = symmetric_spectrum(shifted);
    spectrum.values = spectrum.values.cwiseMax(1.0);
    shifted_.reset(spectrum);
  }
  normalise();
}

// With s = alpha lambda_min - c, tr A = sum (alpha (lambda - lambda_min) + s)^-2 falls as s grows, and it
// passes 1 between s = 1 and s = sqrt(d).
void ActionMatrix::normalise() {
  const Vector& values = shifted_.values();
  scratch_ = alpha_ * (values.array() - values(0));
  double low = 1;
  double high = std::sqrt(static_cast<double>(values.size()));
  while (high - low > 1e-13 * low) {
    const double middle = (low + high) / 2;
    const bool above = (scratch_.array() + middle).square().inverse().sum() > 1;
    low = above ? middle : low;
    high = above ? high : middle;
  }
  c_ = alpha_ * smallest_eigenvalue() - high;
  masses_ = alpha_ / (scratch_.array() + high);
  total_mass_ = masses_.sum();
}

ActionMatrix::Measures ActionMatrix::measure(const VectorView& v) {
  scratch_.noalias() = shifted_.vectors().transpose() * v;
  Measures measures{scratch_.cwiseAbs2().dot(masses_), 0};
  for (Index a = 0; a < scratch_.size(); ++a) {
    const double eigenvalue = shifted_.values()(a) - 1;
    if (eigenvalue > kNoise) measures.leverage += scratch_(a) * scratch_(a) / eigenvalue;
  }
  return measures;
}

double ActionMatrix::smallest_eigenvalue() const {
  const double smallest = shifted_.values()(0) - 1;
  return smallest > kNoise ? smallest : 0;
}

}  // namespace phidesign
