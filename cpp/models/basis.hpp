#pragma once

#include "factors/region.hpp"

namespace phidesign {

// Functions of a point, of which the model's row is a fixed linear map. Each factor changes only a few.
class Basis {
 public:
  virtual ~Basis() = default;

  [[nodiscard]] virtual Index size() const = 0;

  // The elements that may change with a factor, in order.
  [[nodiscard]] virtual const Indices& touched(Index factor) const = 0;

  // Writes every element at a point, and leaves in `memo` what `after` needs.
  virtual void evaluate(const VectorView& point, Vector& memo, double* values) const = 0;

  // Writes some `elements` after a move from that point. False if there is no such point.
  virtual bool after(const VectorView& point, const Direction& direction, const Change& change,
                     const Indices& elements, Vector& memo, double* values) const = 0;

  // The most runs that a design may have at a point.
  [[nodiscard]] virtual double cap(const VectorView& point) const = 0;

  // Which row of a list a point is, if the basis is a list's and has one there.
  [[nodiscard]] virtual Index row(const VectorView& /*point*/) const { return kNone; }
};

}  // namespace phidesign
