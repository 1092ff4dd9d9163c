#include "proof/subdivision.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace phidesign {
namespace {

// Each pass aims this many times closer than the one before, from the first gap.
constexpr double kFirstGap = 0.3, kGapFall = 6;
// The lines that are tried in the search for one multiplier, and the narrowest box that is cut again.
constexpr int kMultiplierSteps = 6;
constexpr double kNarrowest = 1e-8;
// Nominal seconds for a pass over so many coefficients.
double pass_cost(Index size) { return 1e-7 + 6e-10 * static_cast<double>(size); }

// A box's bound, and the coefficient that gives it.
struct BoxBound {
  double value;
  Index place;
};

class Subdivision {
 public:
  Subdivision(const Pieces& pieces, Ceiling& ceiling, double most_work, const StopToken& stop)
      : pieces_(&pieces), ceiling_(&ceiling), most_work_(most_work), stop_(&stop) {}

  // A ceiling over all the pieces, which is within the gap unless the work ran out.
  double pass(double gap) {
    gap_ = gap;
    double highest = -kInfinity;
    for (piece_ = 0; piece_ < pieces_->coefficients.cols(); ++piece_)
      highest = std::max(highest, explore(Patch(pieces_->shape, pieces_->coefficients.col(piece_))));
    return highest;
  }

  [[nodiscard]] bool spent() const { return ceiling_->work >= most_work_ || stop_->due(); }

 private:
  [[nodiscard]] double goal() const { return ceiling_->reached * (1 + gap_); }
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
    ceiling_->work += 2 * pass_cost(values.size());
    const double top = values.maxCoeff();
    return {top, std::find(values.begin(), values.end(), top) - values.begin()};
  }

  // The largest of c - y s is convex in y, and each coefficient is a line under it. So y is moved to where a
  // falling and a rising line meet.
  void improve(Vector& values, const Vector& slack, double& multiplier, BoxBound& best) {
    values += multiplier * slack;
    Index falling = largest(values).place, rising = 0;
    ceiling_->work += 3 * pass_cost(values.size());
    if (slack(falling) <= 0) {
      multiplier = 0;
      best = {values(falling), falling};
      return;
    }
    slack.minCoeff(&rising);
    for (int step = 0; step < kMultiplierSteps && best.value > goal() && slack(rising) <= 0; ++step) {
      const double trial =
          std::max(0.0, (values(falling) - values(rising)) / (slack(falling) - slack(rising)));
      const BoxBound found = largest(values - trial * slack);
      if (found.value < best.value) {
        best = found;
        multiplier = trial;
      }
      if (found.place == falling || found.place == rising) break;
      (slack(found.place) > 0 ? falling : rising) = found.place;
    }
    values -= multiplier * slack;
  }

  BoxBound bound(const Patch& patch, const Indices& conditions) {
    BoxBound best = largest(patch.coefficients());
    if (best.value <= goal()) return best;
    std::vector<Vector> slacks;
    for (const Index condition : conditions)
      slacks.push_back(patch.affine(pieces_->normals.row(condition).transpose(), limit(condition)));
    Vector values = patch.coefficients(), multipliers = Vector::Zero(length(slacks));
    for (Index turn = 0; turn < 2 * length(slacks) - 1 && best.value > goal(); ++turn)
      improve(values, slacks[turn % length(slacks)], multipliers(turn % length(slacks)), best);
    bool reached = true;
    for (Index axis = 0; axis < patch.axes(); ++axis) reached = reached && !patch.interior(best.place, axis);
    for (const Vector& slack : slacks) reached = reached && slack(best.place) <= 0;
    if (reached) ceiling_->reached = std::max(ceiling_->reached, patch.coefficients()(best.place));
    return best;
  }

  // The widest axis along which the bound may be loose.
  [[nodiscard]] Index loosest(const Patch& patch, const Indices& conditions, Index place) const {
    Index chosen = kNone;
    double widest = kNarrowest;
    for (Index axis = 0; axis < patch.axes(); ++axis) {
      const double width = patch.high()(axis) - patch.low()(axis);
      const bool cut = !open(conditions, axis, 1) || !open(conditions, axis, -1);
      if (width > widest && (cut || patch.interior(place, axis))) {
        widest = width;
        chosen = axis;
      }
    }
    return chosen;
  }

  double explore(const Patch& patch) {
    Indices conditions;
    if (!cutting(patch, conditions)) return -kInfinity;
    const BoxBound own = bound(patch, conditions);
    if (own.value <= goal() || spent()) return own.value;
    ceiling_->work += 8 * pass_cost(patch.coefficients().size());
    // Where the polynomial is monotone or convex along an axis, its maximum is on a face.
    for (Index axis = 0; axis < patch.axes(); ++axis) {
      if (!patch.free(axis)) continue;
      const bool up = open(conditions, axis, 1), down = open(conditions, axis, -1);
      if (up && patch.has_sign(axis, 1, 1)) return std::min(own.value, explore(patch.face(axis, true)));
      if (down && patch.has_sign(axis, 1, -1)) return std::min(own.value, explore(patch.face(axis, false)));
      if (up && down && patch.has_sign(axis, 2, 1)) {
        const double lower = explore(patch.face(axis, false));
        return std::min(own.value, std::max(lower, explore(patch.face(axis, true))));
      }
    }
    const Index axis = loosest(patch, conditions, own.place);
    if (axis == kNone) return own.value;
    const double lower = explore(patch.half(axis, false));
    return std::min(own.value, std::max(lower, explore(patch.half(axis, true))));
  }

  const Pieces* pieces_;
  Ceiling* ceiling_;
  double most_work_;
  const StopToken* stop_;
  double gap_ = 0;
  Index piece_ = 0;
};

}  // namespace

Ceiling subdivide(const Pieces& pieces, double reached, double tolerance, double most_work,
                  const StopToken& stop) {
  Ceiling ceiling{kInfinity, reached, 0};
  Subdivision subdivision(pieces, ceiling, most_work, stop);
  for (double gap = kFirstGap;; gap /= kGapFall) {
    ceiling.proven = std::min(ceiling.proven, subdivision.pass(std::max(gap, tolerance)));
    if (gap <= tolerance || ceiling.proven <= ceiling.reached * (1 + tolerance) || subdivision.spent()) break;
  }
  return ceiling;
}

}  // namespace phidesign
