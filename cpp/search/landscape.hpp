#pragma once

#include "problem/criterion.hpp"
#include "problem/units.hpp"
#include "search/moves/neighbourhood.hpp"

namespace phidesign {

// What every task of a search over coordinates reads. A design is a matrix with a column for each run's
// point.
struct Landscape {
  Terrain terrain;
  Matrix map;  // from a point's elements to its whitened row
  Criterion criterion;
  Matrix base;    // from a prior, and from runs that are already settled
  Matrix sample;  // allowed points, from which starts are drawn
  Index k = 0;
  double task_work = kInfinity;  // about the most nominal seconds of one task's walks

  // If the runs are in blocks: those, some designs that keep to every rule, and whether they fill every cap.
  Units layout;
  std::vector<Matrix> witnesses;
  bool full = false;

  [[nodiscard]] Matrix elements(const Matrix& points) const {
    Matrix values(terrain.basis->size(), points.cols());
    Vector memo;
    for (Index run = 0; run < points.cols(); ++run)
      terrain.basis->evaluate(points.col(run), memo, values.col(run).data());
    return values;
  }

  // Z, from the runs' elements.
  [[nodiscard]] Matrix information(const Matrix& values) const {
    return information_of(product(map, values));
  }

  // The same, from their whitened rows.
  [[nodiscard]] Matrix information_of(const Matrix& rows) const {
    if (layout.depth() == 0) return base + outer_sum(rows);
    const Matrix z = product(layout.weighed(rows), rows.transpose());
    return base + (z + z.transpose()) / 2;
  }

  // A hard factor that a condition or a blend ties to others cannot be polished one run at a time.
  [[nodiscard]] bool is_pinned(Index factor) const {
    return layout.is_hard(factor) && (terrain.region->conditioned(factor) || terrain.region->blended(factor));
  }

  [[nodiscard]] double log_value(const Matrix& points) const {
    return criterion.log_value(information(elements(points)));
  }

  // Whether one more run may be at a point.
  [[nodiscard]] bool has_room(const MatrixView& points, const VectorView& point) const {
    double room = terrain.basis->cap(point);
    for (Index run = 0; room < kInfinity && run < points.cols(); ++run)
      room -= points.col(run) == point ? 1 : 0;
    return room >= 1;
  }
};

}  // namespace phidesign
