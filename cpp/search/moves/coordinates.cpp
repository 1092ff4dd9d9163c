#include "search/moves/coordinates.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <utility>

#include "search/coordinate_tuning.hpp"
#include "search/cost.hpp"

namespace phidesign {
namespace {

// matrix -= sum left right'. Its size is a multiple of 4, and the columns go in pairs to share the loads.
template <std::size_t kRank>
void subtract_products(Matrix& matrix, const std::array<const double*, kRank>& left,
                       const std::array<const double*, kRank>& right) {
  using Four = Eigen::Array4d;
  const Index size = matrix.rows();
  for (Index column = 0; column < size; column += 2) {
    std::array<Four, kRank> first, second;
    for (std::size_t c = 0; c < kRank; ++c) {
      first[c].setConstant(right[c][column]);
      second[c].setConstant(right[c][column + 1]);
    }
    double* entries = &matrix(0, column);
    for (Index row = 0; row < size; row += 4) {
      Four one = Four::Map(entries + row), two = Four::Map(entries + size + row);
      for (std::size_t c = 0; c < kRank; ++c) {
        const Four shared = Four::Map(left[c] + row);
        one -= shared * first[c];
        two -= shared * second[c];
      }
      Four::Map(entries + row) = one;
      Four::Map(entries + size + row) = two;
    }
  }
}

Index padded(Index size) { return (size + 3) / 4 * 4; }

}  // namespace

Coordinates::Coordinates(const Landscape& landscape, Neighbourhood& neighbourhood, const Matrix& points,
                         const Matrix& z, Potential potential, double tenure, double most_work,
                         Random& random, double& work)
    : landscape_(&landscape),
      neighbourhood_(&neighbourhood),
      random_(&random),
      potential_(std::move(potential)),
      points_(points),
      elements_(landscape.map.cols(), points.cols()),
      state_(points.size()),
      move_cost_(cost::coordinate_move(elements_.rows(), points.cols(), neighbourhood.moves(),
                                       neighbourhood.entries(), potential_.determinant()) +
                 (landscape.terrain.allows ? cost::kCallback : 0)),
      rescoring_cost_(cost::rescoring(elements_.rows(), points.cols(), neighbourhood.moves(),
                                      neighbourhood.entries(), potential_.determinant())),
      tracker_(landscape.criterion, z, potential_.log_value(), move_cost_),
      table_(neighbourhood, points.cols(), potential_.determinant()),
      tenure_(tenure),
      most_work_(most_work),
      columns_(Eigen::MatrixX4d::Zero(padded(elements_.rows()), 4)) {
  std::memcpy(state_.data(), points_.data(), state_.size() * sizeof(double));
  bans_.ends.setZero(points.rows(), points.cols());
  for (Index run = 0; run < points.cols(); ++run) {
    neighbourhood.visit(points.col(run));
    elements_.col(run) = neighbourhood.values();
    table_.store(run);
  }
  work += static_cast<double>(points.cols()) * (cost::visit(neighbourhood.moves(), neighbourhood.entries()) +
                                                (landscape.terrain.allows ? cost::kCallback : 0));
  take_potential();
  refresh(false, work);
}

Matrix Coordinates::points_of(const Indices& state) const {
  Matrix points(points_.rows(), points_.cols());
  std::memcpy(points.data(), state.data(), state.size() * sizeof(double));
  return points;
}

// P is kept in units of the trace at this time, which suits single precision.
void Coordinates::take_potential() {
  const auto in_basis = [&](const Matrix& root) {
    Matrix columns = Matrix::Zero(root.rows(), columns_.rows());
    multiply(root, landscape_->map, columns.leftCols(elements_.rows()));
    return outer_sum(columns.transpose());
  };
  inverses_.plain = in_basis(potential_.root());
  if (!potential_.determinant())
    inverses_.weighted = in_basis(potential_.weighted_root()) / potential_.trace();
  log_surrogate_ = potential_.log_value();
  trace_ = 1;
  inverse_age_ = 0;
}

bool Coordinates::refresh(bool factorise, double& work) {
  if (factorise) {
    work += cost::whitening(landscape_->map.rows(), points_.cols());
    if (!potential_.reset(landscape_->information(elements_))) return false;
    take_potential();
  }
  work += rescoring_cost_;
  table_.rescore(inverses_, elements_);
  table_age_ = 0;
  aspire();
  next_ = table_.best(bans_);
  return true;
}

// A banned move is allowed if it would beat the walk's best by more than the table's rounding.
void Coordinates::aspire() {
  lowest_ = std::min(lowest_, log_surrogate_);
  const double behind = log_surrogate_ - lowest_;
  const double gain = inverses_.determinant()
                          ? std::expm1(behind * static_cast<double>(landscape_->map.rows()))
                          : -std::expm1(-behind) * trace_;
  bans_.aspiration = static_cast<float>(std::min(gain, 1e30) * (1 + 1e-4) + tuning::kLeastAspiration);
}

Moves::Step Coordinates::step(double& work) {
  if (work > most_work_) return Step::kLost;
  work += move_cost_;
  ++bans_.now;
  if (next_.run == kNone) {
    next_ = table_.best(bans_);
    return Step::kBlocked;
  }
  const Direction& direction = neighbourhood_->lines()[next_.line].direction;
  trial_ = points_.col(next_.run);
  apply(direction, table_.change(next_), trial_);
  if (!landscape_->has_room(points_, trial_)) {
    table_.close(next_);
    next_ = table_.best(bans_);
    return Step::kBlocked;
  }
  neighbourhood_->visit(trial_);
  const double gain = propose();
  const bool misjudged = tuning::misjudged_move(gain, next_.gain);
  if (std::isnan(gain)) {
    table_.close(next_);
    next_ = table_.best(bans_);
  } else {
    const Index end = bans_.now + 1 + static_cast<Index>(tenure_ * (0.5 + random_->uniform()));
    bans_.ends(direction.lead, next_.run) = end;
    if (direction.partner != kNone) bans_.ends(direction.partner, next_.run) = end;
    accept(gain);
  }
  // The inverses lose as many digits as they shrink by, which is fast just after a nearly singular start.
  inverse_age_ += gain > tuning::kLargeGain * trace_ ? tuning::kMostInverseAge / 8 : 1;
  const bool factorise = inverse_age_ >= tuning::kMostInverseAge || trace_ < tuning::kLeastTrace;
  const bool stale = ++table_age_ >= (misjudged ? tuning::kLeastMoveTableAge : tuning::kMostMoveTableAge);
  return (factorise || stale) && !refresh(factorise, work) ? Step::kLost : Step::kTaken;
}

double Coordinates::propose() {
  const Vector& added = neighbourhood_->values();
  const auto removed = elements_.col(next_.run);
  const Index size = added.size();
  const auto pull = [&](const Matrix& matrix, Index first) {
    columns_.col(first + 1).noalias() = matrix.leftCols(size) * removed;
    columns_.col(first) = columns_.col(first + 1);
    for (Index t = 0; t < size; ++t) {
      if (added(t) != removed(t)) columns_.col(first) += (added(t) - removed(t)) * matrix.col(t);
    }
    const auto pulled = columns_.block(0, first, size, 2);
    const double cross = added.dot(pulled.col(1));
    Eigen::Matrix2d forms;
    forms << added.dot(pulled.col(0)), cross, cross, removed.dot(pulled.col(1));
    return forms;
  };
  const Eigen::Matrix2d forms = pull(inverses_.plain, 0);
  const double grown = 1 + forms(0, 0), shrunk = 1 - forms(1, 1), cross = forms(0, 1);
  const double ratio = grown * shrunk + cross * cross;
  if (!(ratio > 1e-9 * grown)) return std::nan("");
  core_ << shrunk / ratio, cross / ratio, cross / ratio, -grown / ratio;
  if (inverses_.determinant()) return ratio - 1;
  overlap_ = pull(inverses_.weighted, 2);
  const double fall = core_.cwiseProduct(overlap_).sum();
  return fall < trace_ ? fall : std::nan("");
}

void Coordinates::accept(double gain) {
  const Index run = next_.run;
  const Matrix& map = landscape_->map;
  if (!is_own_surrogate(landscape_->criterion))
    tracker_.follow(map * neighbourhood_->values(), map * elements_.col(run));
  points_.col(run) = trial_;
  std::memcpy(&state_[run * trial_.size()], trial_.data(), trial_.size() * sizeof(double));
  elements_.col(run) = neighbourhood_->values();
  // The new run's forms are made under the old inverses, so that one pass updates all the runs alike.
  table_.store(run);
  table_.rescore(run, inverses_, columns_.col(0), columns_.col(2));
  if (inverses_.determinant()) {
    log_surrogate_ -= std::log1p(gain) / static_cast<double>(map.rows());
  } else {
    log_surrogate_ += std::log1p(-gain / trace_);
    trace_ -= gain;
  }
  update_inverses();
  aspire();
  next_ = table_.follow(columns_, core_, bans_);
}

// S' = S - A K A', and P' = P - A R' - R A' for R = (P U) K - A K (U'PU) K / 2.
void Coordinates::update_inverses() {
  const auto a0 = columns_.col(0), a1 = columns_.col(1), r0 = columns_.col(2), r1 = columns_.col(3);
  const bool trace = !inverses_.determinant();
  const Eigen::Matrix2d half = trace ? Eigen::Matrix2d(core_ * overlap_ * core_ / 2) : core_;
  for (Index t = 0; trace && t < columns_.rows(); ++t) {
    auto row = columns_.row(t);
    row.tail<2>() = (row.tail<2>() * core_ - row.head<2>() * half).eval();
  }
  mixes_.noalias() = columns_.leftCols<2>() * core_;
  subtract_products<2>(inverses_.plain, {a0.data(), a1.data()}, {mixes_.col(0).data(), mixes_.col(1).data()});
  if (trace) {
    subtract_products<4>(inverses_.weighted, {a0.data(), a1.data(), r0.data(), r1.data()},
                         {r0.data(), r1.data(), a0.data(), a1.data()});
  }
}

}  // namespace phidesign
