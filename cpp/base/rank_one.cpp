#include "base/rank_one.hpp"

#include <Eigen/Jacobi>
#include <algorithm>
#include <cmath>

namespace phidesign {
namespace {

// The x in (0, width) with constant - near / x + far / (width - x) = 0, without cancellation.
double two_pole_root(double constant, double near, double far, double width) {
  const double linear = constant + (near + far) / width;
  const double root = std::sqrt(std::max(0.0, linear * linear - 4 * constant * near / width));
  return linear > 0 ? 2 * near / (linear + root) : width * (linear - root) / (2 * constant);
}

}  // namespace

UpdatedSpectrum::UpdatedSpectrum(Index dimension)
    : spectrum_{Vector::Ones(dimension), Matrix::Identity(dimension, dimension)},
      y_(dimension),
      active_(dimension),
      poles_(dimension),
      weights_(dimension),
      inverse_gaps_(dimension),
      gaps_(dimension, dimension),
      gathered_(dimension, dimension),
      turned_(dimension, dimension) {}

double UpdatedSpectrum::update(const VectorView& u, double sign) {
  y_.noalias() = spectrum_.vectors.transpose() * u;
  const double leverage = (y_.array().square() / spectrum_.values.array()).sum();
  const Index count = deflate(sign);
  for (Index root = 0; root < count; ++root) spectrum_.values(active_[root]) = sign * solve_root(root, count);
  turn_vectors(count);
  sort_values();
  return leverage;
}

// Sets aside the eigenpairs that u leaves alone. Within a repeated eigenvalue, a rotation first moves all of
// y onto one vector.
Index UpdatedSpectrum::deflate(double sign) {
  constexpr double kTolerance = 16 * kEpsilon;
  Vector& values = spectrum_.values;
  const Index size = values.size();
  Index count = 0;
  for (Index step = 0; step < size; ++step) {
    const Index b = sign > 0 ? step : size - 1 - step;
    if (y_(b) * y_(b) <= kTolerance * kTolerance * values(b)) continue;
    if (count > 0) {
      const Index a = active_[count - 1];
      const double squared = y_(a) * y_(a) + y_(b) * y_(b);
      const double gap = values(b) - values(a);
      if (std::abs(gap * (y_(a) * y_(b) / squared)) <= kTolerance * std::min(values(a), values(b))) {
        const double norm = std::sqrt(squared);
        const double cosine = y_(b) / norm;
        const double sine = y_(a) / norm;
        spectrum_.vectors.applyOnTheRight(a, b, Eigen::JacobiRotation<double>(cosine, sine));
        const double first = cosine * cosine * values(a) + sine * sine * values(b);
        values(b) = sine * sine * values(a) + cosine * cosine * values(b);
        values(a) = first;
        y_(b) = norm;
        --count;
      }
    }
    active_[count] = b;
    poles_(count) = sign * values(b);
    weights_(count++) = y_(b) * y_(b);
  }
  return count;
}

// The root just above pole number `root`. It is sought as an offset from the nearer pole, which keeps every
// pole - root accurate. Each iterate solves a model with two poles that matches value and slope.
double UpdatedSpectrum::solve_root(Index root, Index count) {
  const bool last = root == count - 1;
  const Index below = root + 1;
  const Index above = count - below;
  const auto poles = poles_.head(count).array();
  const auto weights = weights_.head(count).array();
  auto inverse = inverse_gaps_.head(count).array();

  double width = last ? weights.sum() : poles(root + 1) - poles(root);
  if (last && poles(root) < 0) width = std::min(width, -poles(root));  // eigenvalues stay positive
  double origin = poles(root);
  double side = 1;
  double low = 0;
  double high = width;
  double offset = width / 2;
  for (int iteration = 0; iteration < 200; ++iteration) {
    inverse = ((poles - origin) - side * offset).inverse();
    const double left = (weights * inverse).head(below).sum();
    const double right = (weights * inverse).tail(above).sum();
    const double value = 1 + left + right;
    if (std::abs(value) <= 4 * kEpsilon * (1 - left + right)) break;
    if (iteration == 0 && !last && value < 0) {
      origin = poles(root + 1);
      side = -1;
    }
    (side * value > 0 ? high : low) = offset;

    // At the midpoint the two poles' own weights make the better model; later, the slopes on each side do.
    const bool at_midpoint = iteration == 0 && !last;
    const double left_gap = (origin - poles(root)) + side * offset;
    const double right_gap = last ? 0 : (poles(root + 1) - origin) - side * offset;
    const double left_pull =
        at_midpoint ? weights(root) / left_gap : (weights * inverse * inverse).head(below).sum() * left_gap;
    const double right_pull = at_midpoint ? weights(root + 1) / right_gap
                                          : (weights * inverse * inverse).tail(above).sum() * right_gap;
    const double constant = value + left_pull - right_pull;
    double next = left_pull * left_gap / constant;
    if (side < 0) {
      next = two_pole_root(-constant, right_pull * right_gap, left_pull * left_gap, width);
    } else if (!last) {
      next = two_pole_root(constant, left_pull * left_gap, right_pull * right_gap, width);
    }
    // Convergence is quadratic, so a step this small leaves an error below the machine's precision.
    const bool converged = iteration > 0 && std::abs(next - offset) <= 1e-9 * offset;
    offset = converged || (next > low && next <= high) ? next : (low + high) / 2;
    if (converged) break;
  }
  gaps_.col(root).head(count) = (poles - origin) - side * offset;
  return origin + side * offset;
}

// Gu and Eisenstat's remedy: use the y for which the computed roots are exact, so that the eigenvectors
// y / (poles - root) are orthogonal to working precision.
void UpdatedSpectrum::turn_vectors(Index count) {
  auto exact = weights_.head(count).array();
  auto spacing = inverse_gaps_.head(count).array();
  exact.setOnes();
  for (Index root = 0; root < count; ++root) {
    spacing = poles_.head(count).array() - poles_(root);
    spacing(root) = -1;
    exact *= gaps_.col(root).head(count).array() / spacing;
  }
  for (Index a = 0; a < count; ++a) {
    exact(a) = std::copysign(std::sqrt(std::abs(exact(a))), y_(active_[a]));
    gathered_.col(a) = spectrum_.vectors.col(active_[a]);
  }
  for (Index root = 0; root < count; ++root) {
    auto vector = gaps_.col(root).head(count);
    vector.array() = exact / vector.array();
    vector *= 1 / vector.norm();
  }
  multiply(gathered_.leftCols(count), gaps_.topLeftCorner(count, count), turned_.leftCols(count));
  for (Index a = 0; a < count; ++a) spectrum_.vectors.col(active_[a]) = turned_.col(a);
}

// Only deflated pairs can be out of place, so an insertion sort has little to do.
void UpdatedSpectrum::sort_values() {
  Vector& values = spectrum_.values;
  for (Index next = 1; next < values.size(); ++next) {
    for (Index a = next; a > 0 && values(a) < values(a - 1); --a) {
      std::swap(values(a), values(a - 1));
      spectrum_.vectors.col(a).swap(spectrum_.vectors.col(a - 1));
    }
  }
}

}  // namespace phidesign
