#pragma once

#include "models/basis.hpp"

namespace phidesign {

// A function of one factor. With no `table` it is the setting, scaled to [-1, 1]. A table has a value for
// each level, or else for evenly spaced settings, between which it is interpolated by cubics.
struct Univariate {
  Index factor = 0;
  Vector table;
  bool by_level = false;
};

// A basis whose elements are products of univariate functions, as a named model's terms are.
class ProductBasis final : public Basis {
 public:
  // `products` has `depth` places in `univariates` for each element. The place after the last stands for 1.
  ProductBasis(const Region& region, std::vector<Univariate> univariates, Indices products, Index depth,
               double cap);

  [[nodiscard]] Index size() const override { return length(products_) / depth_; }
  [[nodiscard]] const Indices& touched(Index factor) const override { return touched_[factor]; }
  void evaluate(const VectorView& point, Vector& memo, double* values) const override;
  bool after(const VectorView& point, const Direction& direction, const Change& change,
             const Indices& elements, Vector& memo, double* values) const override;
  [[nodiscard]] double cap(const VectorView& /*point*/) const override { return cap_; }

  // The gradient of weights . elements at a point. It is 0 for factors that are not continuous.
  void gradient(const VectorView& point, const VectorView& weights, PointView out) const;

 private:
  [[nodiscard]] double tabled(const Univariate& univariate, double setting) const;
  [[nodiscard]] double slope(const Univariate& univariate, double setting) const;
  void set(Index factor, double setting, Vector& memo) const;
  [[nodiscard]] double element(Index place, const Vector& memo) const;

  const Region* region_;
  std::vector<Univariate> univariates_;
  Indices products_;
  Index depth_;
  double cap_;
  Vector lows_, slopes_;
  std::vector<Indices> univariates_of_, touched_;
};

}  // namespace phidesign
