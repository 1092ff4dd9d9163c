#pragma once

#include <complex>

#include "base/workers.hpp"
#include "problem/sparse/pattern.hpp"

namespace phidesign::sparse {

using Complex = std::complex<double>;

template <class Scalar>
using Column = Eigen::Matrix<Scalar, Eigen::Dynamic, 1>;

// So many right-hand sides are solved at once. They are the rows of a matrix.
constexpr Index kBlock = 8;

// What is known of Z, the inverse of Y + shift I, from its entries where the factor has any.
template <class Scalar>
struct Inverse {
  // u' Z u for every row, and Z's diagonal in the caller's order.
  Column<Scalar> forms, diagonal;
  double log_determinant = 0;
  // The sum of |Y_jj Z_jj|. Rounding moves Y by about so many epsilons, relatively, in any direction.
  double condition = 0;
};

// Y + shift I = L D L', with no conjugates. Each column holds its entry of D, and then those of L.
//
// A graph's last node is grounded. Its pivots are sums of what leaves their nodes, after Grassmann, Taksar
// and Heyman, so no weights are too far apart, and a pivot is 0 just if the graph is not connected.
template <class Scalar>
class Factor {
 public:
  Factor(const Pattern& pattern, const StopToken& stop) : pattern_(&pattern), stop_(&stop) {}

  // False if it is singular; or for real numbers, not positive definite. Also if it is told to stop.
  bool compute(const Column<Scalar>& weights, Scalar shift = 0);

  [[nodiscard]] double log_determinant() const;

  // The factor is lost, as its entries become those of the inverse.
  [[nodiscard]] Inverse<Scalar> invert() &&;

  // The rest are for a shift of 0. A graph's right-hand sides sum to 0, and so do its solutions.
  void solve(Column<Scalar>& vector) const;
  void solve(Matrix& rows) const;

  // Adds `weight` u u' for one row.
  void update(Index row, double weight);

 private:
  template <class Visit>
  void each_target(Index supernode, const Visit& visit);
  template <class At>
  void substitute(const At& at) const;
  void assemble(const Column<Scalar>& weights);
  void invert_supernode(Index supernode);
  [[nodiscard]] Scalar* column(Index j) { return &values_[pattern_->starts[j]]; }

  const Pattern* pattern_;
  const StopToken* stop_;
  Scalar shift_ = 0;
  Column<Scalar> values_, diagonal_, scratch_, products_;
  Places offsets_;
};

template <>
void Factor<double>::solve(Vector& vector) const;
template <>
void Factor<double>::solve(Matrix& rows) const;
template <>
void Factor<double>::update(Index row, double weight);

}  // namespace phidesign::sparse
