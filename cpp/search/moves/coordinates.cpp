#include "search/moves/coordinates.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>

#include "search/tuning/cost.hpp"
#include "search/tuning/settings.hpp"

namespace phidesign {
namespace {

// A loss, as the table measures it.
double gain_of(const Information& information, double loss) {
  return information.determinant() ? std::expm1(-information.log_change(loss))
                                   : -std::expm1(loss) * information.part().trace;
}

}  // namespace

Coordinates::Coordinates(const Problem& problem, Neighbourhood& neighbourhood, const Matrix& points,
                         const Matrix& z, Information& information, double tenure, double most_work,
                         Random& random, double& work)
    : problem_(&problem),
      neighbourhood_(&neighbourhood),
      random_(&random),
      information_(&information),
      points_(points),
      elements_(problem.width(), points.cols()),
      state_(points.size()),
      move_cost_(cost::coordinate_move(elements_.rows(), points.cols(), neighbourhood.moves(),
                                       neighbourhood.entries(), information.determinant()) +
                 (problem.candidates.allows ? cost::kCallback : 0)),
      rescoring_cost_(cost::rescoring(elements_.rows(), points.cols(), neighbourhood.moves(),
                                      neighbourhood.entries(), information.determinant())),
      tracker_(problem, z, information, move_cost_),
      table_(neighbourhood, points.cols(), information.determinant()),
      tenure_(tenure),
      most_work_(most_work) {
  std::memcpy(state_.data(), points_.data(), state_.size() * sizeof(double));
  bans_.ends.setZero(points.rows(), points.cols());
  for (Index run = 0; run < points.cols(); ++run) {
    neighbourhood.visit(points.col(run));
    elements_.col(run) = neighbourhood.values();
    table_.store(run);
  }
  work += static_cast<double>(points.cols()) * (cost::visit(neighbourhood.moves(), neighbourhood.entries()) +
                                                (problem.candidates.allows ? cost::kCallback : 0));
  refresh(false, work);
}

Matrix Coordinates::points_of(const Indices& state) const {
  Matrix points(points_.rows(), points_.cols());
  std::memcpy(points.data(), state.data(), state.size() * sizeof(double));
  return points;
}

bool Coordinates::refresh(bool factorise, double& work) {
  if (factorise) {
    work += cost::information(*problem_);
    if (!information_->reset(problem_->base + problem_->sum_of(elements_))) return false;
    inverse_age_ = 0;
  }
  work += rescoring_cost_;
  table_.rescore(information_->part(), elements_);
  table_age_ = 0;
  aspire();
  next_ = table_.best(bans_);
  return true;
}

// A banned move is allowed if it would beat the walk's best by more than the table's rounding.
void Coordinates::aspire() {
  lowest_ = std::min(lowest_, log_surrogate());
  const double gain = gain_of(*information_, lowest_ - log_surrogate());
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
  if (!problem_->has_room(points_, trial_)) {
    table_.close(next_);
    next_ = table_.best(bans_);
    return Step::kBlocked;
  }
  neighbourhood_->visit(trial_);
  const double loss = information_->propose(neighbourhood_->values(), elements_.col(next_.run));
  const double gain = gain_of(*information_, loss);
  const bool misjudged = tuning::misjudged_move(gain, next_.gain);
  if (loss == kInfinity) {
    table_.close(next_);
    next_ = table_.best(bans_);
  } else {
    const Index end = bans_.now + 1 + static_cast<Index>(tenure_ * (0.5 + random_->uniform()));
    bans_.ends(direction.lead, next_.run) = end;
    if (direction.partner != kNone) bans_.ends(direction.partner, next_.run) = end;
    accept();
  }
  // The inverses lose as many digits as they shrink by, which is fast just after a nearly singular start.
  const double trace = information_->part().trace;
  inverse_age_ += gain > tuning::kLargeGain * trace ? tuning::kMostInverseAge / 8 : 1;
  const bool factorise = inverse_age_ >= tuning::kMostInverseAge || trace < tuning::kLeastTrace;
  const bool stale = ++table_age_ >= (misjudged ? tuning::kLeastMoveTableAge : tuning::kMostMoveTableAge);
  return (factorise || stale) && !refresh(factorise, work) ? Step::kLost : Step::kTaken;
}

void Coordinates::accept() {
  const Index run = next_.run;
  const Matrix& map = problem_->parts.front().map;
  if (!information_->exact()) tracker_.follow(map * neighbourhood_->values(), map * elements_.col(run));
  points_.col(run) = trial_;
  std::memcpy(&state_[run * trial_.size()], trial_.data(), trial_.size() * sizeof(double));
  elements_.col(run) = neighbourhood_->values();
  table_.replace(run, information_->part());
  information_->accept();
  aspire();
  next_ = table_.follow(information_->part(), bans_);
}

}  // namespace phidesign
