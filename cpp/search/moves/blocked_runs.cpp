#include "search/moves/blocked_runs.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "search/block_tuning.hpp"
#include "search/cost.hpp"

namespace phidesign {

BlockedRuns::BlockedRuns(const Landscape& landscape, Matrix points, Spacing spacing, Random& random)
    : landscape_(&landscape),
      layout_(&landscape.layout),
      random_(&random),
      terrain_{landscape.terrain.region, landscape.terrain.basis, landscape.terrain.grid_levels, {}},
      points_(std::move(points)),
      elements_(landscape.elements(points_)),
      trials_(points_.rows(), points_.cols()),
      changes_(elements_.rows(), elements_.cols()),
      diagonal_(Vector::Ones(landscape.k)) {
  const Indices& factor_strata = layout_->factor_strata;
  moves_.reserve(layout_->depth() + 1);
  for (Index level = 0; level <= layout_->depth(); ++level) {
    moves_.emplace_back(terrain_, spacing, 1, random, [&](const Direction& line) {
      return std::min(factor_strata[line.lead],
                      factor_strata[line.partner == kNone ? line.lead : line.partner]) == level;
    });
  }
  for (const Units::Level& level : layout_->levels) {
    diagonal_ -= level.loadings.cwiseAbs2();
    Matrix& sums = sums_.emplace_back(Matrix::Zero(elements_.rows(), level.count()));
    for (Index run = 0; run < landscape.k; ++run)
      sums.col(level.blocks[run]) += level.loadings(run) * elements_.col(run);
  }
  for (Index run = 0; run < landscape.k; ++run) count_at(points_.col(run), 1);
}

void BlockedRuns::residual(Index run, Eigen::Ref<Vector> out) const {
  out = elements_.col(run);
  for (Index depth = 0; depth < layout_->depth(); ++depth) {
    const Units::Level& level = layout_->levels[depth];
    out -= level.loadings(run) * sums_[depth].col(level.blocks[run]);
  }
}

void BlockedRuns::count_at(const VectorView& point, Index change) {
  if (terrain_.basis->cap(point) == kInfinity) return;
  const auto found = counts_.try_emplace(terrain_.basis->row(point)).first;
  found->second += change;
  if (found->second == 0) counts_.erase(found);
}

bool BlockedRuns::has_room(const VectorView& point) const {
  const double cap = terrain_.basis->cap(point);
  if (cap == kInfinity) return true;
  const auto found = counts_.find(terrain_.basis->row(point));
  return (found == counts_.end() ? 0 : static_cast<double>(found->second)) + 1 <= cap;
}

void BlockedRuns::copy(const VectorView& from, PointView to, Index least_hardness,
                       Index most_hardness) const {
  for (Index factor = 0; factor < from.size(); ++factor) {
    const Index factor_strata = layout_->factor_strata[factor];
    if (factor_strata >= least_hardness && factor_strata <= most_hardness) to(factor) = from(factor);
  }
}

void BlockedRuns::draw_donor() {
  donor_ = landscape_->sample.col(random_->below(landscape_->sample.cols()));
  for (Neighbourhood& moves : moves_) moves.coarsen(donor_);
}

// Adds runs to the edit, at their present points.
void BlockedRuns::begin(Index first, Index count) {
  trials_.middleCols(length(edited_), count) = points_.middleCols(first, count);
  for (Index run = first; run < first + count; ++run) edited_.push_back(run);
}

bool BlockedRuns::fits(Index place) {
  return has_room(trials_.col(place)) && terrain_.region->meets(trials_.col(place));
}

// Checks the edit as a whole, and works out its changes.
bool BlockedRuns::finish() {
  const Index count = length(edited_);
  Index placed = 0;
  for (const Index run : edited_) count_at(points_.col(run), -1);
  for (; placed < count && fits(placed); ++placed) count_at(trials_.col(placed), 1);
  for (Index place = 0; place < placed; ++place) count_at(trials_.col(place), -1);
  for (const Index run : edited_) count_at(points_.col(run), 1);
  bool changed = false;
  for (Index place = 0; placed == count && place < count; ++place) {
    terrain_.basis->evaluate(trials_.col(place), memo_, changes_.col(place).data());
    changes_.col(place) -= elements_.col(edited_[place]);
    changed = changed || trials_.col(place) != points_.col(edited_[place]);
  }
  return changed;
}

bool BlockedRuns::draw_step(Index run, const Direction& direction, const Change& change) {
  edited_.clear();
  begin(run, 1);
  apply(direction, change, trials_.col(0));
  return finish();
}

bool BlockedRuns::draw_jump(Index run) {
  edited_.clear();
  begin(run, 1);
  draw_donor();
  copy(donor_, trials_.col(0), layout_->depth(), layout_->depth());
  return finish();
}

// Adds a block to the edit, with the hard settings of `moved`. Its runs first follow the change from
// `leader`; and if they do not then fit, they take the easy settings of `moved`, or else any that do.
void BlockedRuns::move_plot(Index level, Index block, const Vector& moved, const Vector& leader) {
  const Index depth = layout_->depth(), first = length(edited_);
  begin(layout_->levels[level].starts[block], layout_->levels[level].size(block));
  for (Index place = 0; place < length(edited_); ++place) {
    count_at(points_.col(edited_[place]), -1);
    if (place < first) count_at(trials_.col(place), 1);
  }
  for (Index place = first; place < length(edited_); ++place) {
    auto trial = trials_.col(place);
    for (Index factor = 0; factor < trial.size(); ++factor) {
      if (moved(factor) != leader(factor))
        trial(factor) = terrain_.region->axis(factor).snapped(trial(factor) + moved(factor) - leader(factor));
    }
    copy(moved, trial, level, level);
    if (!fits(place)) copy(moved, trial, depth, depth);
    for (Index tries = 0; tries < tuning::kMostRedraws && !fits(place); ++tries) {
      draw_donor();
      copy(donor_, trial, depth, depth);
    }
    count_at(trial, 1);
  }
  for (Index place = 0; place < length(edited_); ++place) {
    count_at(trials_.col(place), -1);
    count_at(points_.col(edited_[place]), 1);
  }
}

bool BlockedRuns::draw_plot(Index level, Index block, bool far) {
  const Units::Level& blocks = layout_->levels[level];
  Neighbourhood& moves = moves_[level];
  const Vector leader = points_.col(blocks.starts[block] + random_->below(blocks.size(block)));
  Vector moved = leader;
  if (far) {
    draw_donor();
    moved = donor_;
  } else {
    if (moves.lines().empty()) return false;
    const Line& line = moves.lines()[random_->below(length(moves.lines()))];
    const std::optional<Change> change = moves.draw(leader, line);
    if (!change) return false;
    apply(line.direction, *change, moved);
  }
  edited_.clear();
  move_plot(level, block, moved, far ? moved : leader);
  return finish();
}

bool BlockedRuns::draw_exchange(Index level, Index block) {
  const Units::Level& blocks = layout_->levels[level];
  const Index other = random_->below(blocks.count());
  if (other == block) return false;
  const Index first = std::min(block, other), second = std::max(block, other);
  const Vector early = points_.col(blocks.starts[first]), late = points_.col(blocks.starts[second]);
  edited_.clear();
  move_plot(level, first, late, late);
  move_plot(level, second, early, early);
  return finish();
}

bool BlockedRuns::draw_trade(Index level, Index block) {
  Index first = block, second = random_->below(landscape_->k), size = 1;
  if (level < layout_->depth()) {
    const Units::Level& blocks = layout_->levels[level];
    const Index other = blocks.blocks[second];
    size = blocks.size(block);
    if (blocks.size(other) != size) return false;
    first = blocks.starts[block];
    second = blocks.starts[other];
  }
  return trade(level, first, second, size);
}

bool BlockedRuns::draw_run_trade(Index run, Index other) { return trade(layout_->depth(), run, other, 1); }

bool BlockedRuns::trade(Index level, Index first, Index second, Index size) {
  const Units::Level& outer = layout_->levels[level - 1];
  if (outer.blocks[first] == outer.blocks[second]) return false;
  if (second < first) std::swap(first, second);
  edited_.clear();
  begin(first, size);
  begin(second, size);
  for (Index place = 0; place < size; ++place) {
    copy(points_.col(second + place), trials_.col(place), level, layout_->depth());
    copy(points_.col(first + place), trials_.col(size + place), level, layout_->depth());
  }
  return finish();
}

bool BlockedRuns::draw_coarsening() {
  edited_.clear();
  begin(0, landscape_->k);
  for (Index run = 0; run < landscape_->k; ++run) {
    for (Neighbourhood& moves : moves_) moves.coarsen(trials_.col(run));
  }
  for (Index depth = 0; depth < layout_->depth(); ++depth) {
    const Units::Level& level = layout_->levels[depth];
    for (Index run = 0; run < landscape_->k; ++run)
      copy(trials_.col(level.starts[level.blocks[run]]), trials_.col(run), depth, depth);
  }
  return finish();
}

bool BlockedRuns::allowed(double& work) const {
  if (!landscape_->terrain.allows) return true;
  work += cost::kCallback;
  const std::vector<bool> answers = landscape_->terrain.allows(trials_.leftCols(length(edited_)));
  return std::all_of(answers.begin(), answers.end(), [](bool answer) { return answer; });
}

// The trials are left with the former points.
void BlockedRuns::make() {
  for (Index place = 0; place < length(edited_); ++place) {
    const Index run = edited_[place];
    count_at(points_.col(run), -1);
    count_at(trials_.col(place), 1);
    points_.col(run).swap(trials_.col(place));
    elements_.col(run) += changes_.col(place);
    for (Index depth = 0; depth < layout_->depth(); ++depth) {
      const Units::Level& level = layout_->levels[depth];
      sums_[depth].col(level.blocks[run]) += level.loadings(run) * changes_.col(place);
    }
  }
}

void BlockedRuns::undo() {
  changes_.leftCols(length(edited_)) *= -1;
  make();
}

}  // namespace phidesign
