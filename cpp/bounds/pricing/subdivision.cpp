#include "bounds/pricing/subdivision.hpp"

#include <cmath>

#include "bounds/pricing/bernstein.hpp"

namespace phidesign {
namespace {

// The search for multipliers: its pivots for each row, and its first column's cost beside the coefficients.
constexpr Index kPivotsARow = 5;
constexpr double kPenalty = 1e3;
// The narrowest box that is cut again; and the curvature, beside the goal, that every axis is taken to have.
constexpr double kNarrowest = 1e-8, kLeastBend = 0.05;
// Nominal seconds for a pivot, and for a pass over so many coefficients.
constexpr double kPivotCost = 5e-7;
double pass_cost(Index size) { return 1e-7 + 6e-10 * static_cast<double>(size); }

// A box's bound, and the coefficient that gives it.
struct BoxBound {
  double value;
  Index place;
};

class Subdivision {
 public:
  Subdivision(const Pieces& pieces, ScoreBound& bound) : pieces_(&pieces), bound_(&bound) {}

  double explore_piece(Index piece) {
    piece_ = piece;
    return explore(Patch(pieces_->shape, pieces_->coefficients.col(piece)));
  }

 private:
  [[nodiscard]] double goal() const { return bound_->goal(); }
  [[nodiscard]] double limit(Index condition) const { return pieces_->limits(condition, piece_); }

  // The conditions that cut through the box. False if one leaves nothing of it.
  bool cutting(const Patch& patch, Indices& found) const {
    for (Index condition = 0; condition < pieces_->normals.rows(); ++condition) {
      const auto normal = pieces_->normals.row(condition).transpose().array();
      const Eigen::ArrayXd lows = normal * patch.low().array(), highs = normal * patch.high().array();
      if (lows.min(highs).sum() > limit(condition)) return false;
      if (lows.max(highs).sum() > limit(condition)) found.push_back(condition);
    }
    return true;
  }

  // Whether a point that meets the conditions still does when it moves this way along an axis.
  [[nodiscard]] bool open(const Indices& conditions, Index axis, double sign) const {
    return std::all_of(conditions.begin(), conditions.end(),
                       [&](Index condition) { return sign * pieces_->normals(condition, axis) <= 0; });
  }

  BoxBound largest(const Vector& values) {
    bound_->work += 2 * pass_cost(values.size());
    const double top = values.maxCoeff();
    return {top, std::find(values.begin(), values.end(), top) - values.begin()};
  }

  // The best multipliers are the duals of a small linear program: mix the coefficients, so that the mix of
  // their slacks is at most 0, for the largest value. The simplex method solves it, from a costly column.
  BoxBound with_multipliers(const Vector& values, const Matrix& slacks, BoxBound best) {
    const Index rows = slacks.cols();
    Matrix inverse = Matrix::Identity(rows + 1, rows + 1);
    inverse.col(rows).head(rows) = slacks.cwiseAbs().colwise().maxCoeff();
    Vector costs = Vector::Zero(rows + 1), column(rows + 1);
    costs(rows) = -kPenalty * values.cwiseAbs().maxCoeff();
    column << slacks.row(best.place).transpose(), 1;
    double cost = best.value;
    for (Index step = 0; step < kPivotsARow * (rows + 1) && best.value > goal(); ++step) {
      const Vector moved = inverse * column;
      const Eigen::ArrayXd ratios =
          (moved.array() > 1e-12).select(inverse.col(rows).array() / moved.array(), kInfinity);
      Index leaving = 0, lowest = 0;
      if (!(ratios.minCoeff(&leaving) < kInfinity)) break;
      const Eigen::RowVectorXd pivot = inverse.row(leaving) / moved(leaving);
      inverse -= moved * pivot;
      inverse.row(leaving) = pivot;
      costs(leaving) = cost;
      const Vector duals = inverse.transpose() * costs;
      if (!duals.allFinite()) break;
      if (duals.head(rows).minCoeff(&lowest) < 0) {
        column = Vector::Unit(rows + 1, lowest);
        cost = 0;
        continue;
      }
      // Rounding in the difference is allowed for, as the multipliers may be large.
      const double noise = 4 * kEpsilon * static_cast<double>(rows + 1 + length(pieces_->shape)) *
                           duals.head(rows).dot(sizes_);
      const BoxBound found = largest(values - slacks * duals.head(rows));
      bound_->work += static_cast<double>(rows) * pass_cost(values.size()) + kPivotCost;
      if (found.value + noise < best.value) best = {found.value + noise, found.place};
      if (found.value - duals(rows) <= 1e-3 * (duals(rows) - goal())) break;
      column << slacks.row(found.place).transpose(), 1;
      cost = values(found.place);
    }
    return best;
  }

  BoxBound box_bound(const Patch& patch, const Indices& conditions) {
    BoxBound best = largest(patch.coefficients());
    if (best.value <= goal()) return best;
    Matrix slacks(patch.coefficients().size(), length(conditions));
    sizes_.resize(slacks.cols());
    for (Index place = 0; place < slacks.cols(); ++place) {
      const Index condition = conditions[place];
      slacks.col(place) = patch.affine(pieces_->normals.row(condition).transpose(), limit(condition));
      sizes_(place) = pieces_->normals.row(condition).cwiseAbs().sum() + std::abs(limit(condition));
    }
    const auto allowed = [&](Index place) { return (slacks.row(place).array() <= 0).all(); };
    if (!allowed(best.place)) best = with_multipliers(patch.coefficients(), slacks, best);
    bool reached = allowed(best.place);
    for (Index axis = 0; axis < patch.axes(); ++axis) reached = reached && !patch.interior(best.place, axis);
    if (reached) bound_->reached = std::max(bound_->reached, patch.coefficients()(best.place));
    return best;
  }

  // The axis that makes the bound at a coefficient loose: by the polynomial's curvature along it, and where a
  // condition cuts it, by its twist with the others that one cuts.
  [[nodiscard]] Index loosest(const Patch& patch, const Indices& conditions, Index place) const {
    Indices suspects, cut;
    for (Index axis = 0; axis < patch.axes(); ++axis) {
      if (patch.high()(axis) - patch.low()(axis) <= kNarrowest) continue;
      const bool crossed = !open(conditions, axis, 1) || !open(conditions, axis, -1);
      if (crossed) cut.push_back(axis);
      if (crossed || patch.interior(place, axis)) suspects.push_back(axis);
    }
    Index chosen = kNone;
    double most = -1;
    for (const Index axis : suspects) {
      const double width = patch.high()(axis) - patch.low()(axis);
      double looseness = patch.bend(place, axis, axis) + kLeastBend * goal() * width * width;
      if (std::find(cut.begin(), cut.end(), axis) != cut.end()) {
        for (const Index other : cut) looseness += other == axis ? 0 : patch.bend(place, axis, other);
      }
      if (looseness > most) {
        most = looseness;
        chosen = axis;
      }
    }
    return chosen;
  }

  double explore(const Patch& patch) {
    Indices conditions;
    if (!cutting(patch, conditions)) return -kInfinity;
    const auto [top, place] = box_bound(patch, conditions);
    if (top <= goal() || bound_->spent()) return top;
    bound_->work += 8 * pass_cost(patch.coefficients().size());
    // Where the polynomial is monotone or convex along an axis, its maximum is on a face.
    for (Index axis = 0; axis < patch.axes(); ++axis) {
      if (!patch.free(axis)) continue;
      const bool up = open(conditions, axis, 1), down = open(conditions, axis, -1);
      if (up && patch.has_sign(axis, 1, 1)) return std::min(top, explore(patch.face(axis, true)));
      if (down && patch.has_sign(axis, 1, -1)) return std::min(top, explore(patch.face(axis, false)));
      if (up && down && patch.has_sign(axis, 2, 1)) {
        const double lower = explore(patch.face(axis, false));
        return std::min(top, std::max(lower, explore(patch.face(axis, true))));
      }
    }
    const Index axis = loosest(patch, conditions, place);
    if (axis == kNone) return top;
    const double lower = explore(patch.half(axis, false));
    return std::min(top, std::max(lower, explore(patch.half(axis, true))));
  }

  const Pieces* pieces_;
  ScoreBound* bound_;
  Index piece_ = 0;
  Vector sizes_;  // of the terms in each cutting condition
};

}  // namespace

void subdivide(const Pieces& pieces, ScoreBound& bound) {
  Subdivision boxes(pieces, bound);
  bound.close_in(pieces.coefficients.cols(), [&](Index piece) { return boxes.explore_piece(piece); });
}

}  // namespace phidesign
