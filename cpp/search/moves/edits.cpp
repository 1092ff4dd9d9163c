#include "search/moves/edits.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "search/tuning/cost.hpp"
#include "search/tuning/settings.hpp"

namespace phidesign {
namespace {

Index count_of(const std::unordered_map<Index, Index>& counts, Index key) {
  const auto found = counts.find(key);
  return found == counts.end() ? 0 : found->second;
}

}  // namespace

Edits::Edits(const Problem& problem, Matrix points, Spacing spacing, Random& random)
    : problem_(&problem),
      units_(&problem.units),
      random_(&random),
      encoding_{problem.candidates.region, problem.candidates.basis, problem.candidates.grid_levels, {}},
      points_(std::move(points)),
      elements_(problem.elements(points_)),
      effects_(problem.width(), units_->blocks() * length(problem.parts)),
      crossed_(problem.width(), units_->all_crossed() * length(problem.parts)),
      loadings_((length(units_->nests) + units_->crossed()) * length(problem.parts),
                problem.bundled() ? points_.cols() : 0),
      usage_(problem.usage_of(points_)),
      trials_(points_.rows(), points_.cols()),
      changes_(elements_.rows(), elements_.cols()),
      diagonal_(units_->depth() > 0 ? units_->weights : Vector::Ones(points_.cols())) {
  const Indices& strata = units_->factor_strata;
  moves_.reserve(units_->depth() + 1);
  for (Index level = 0; level <= units_->depth(); ++level) {
    moves_.emplace_back(encoding_, spacing, 1, random, [&](const Direction& line) {
      const auto [outer, inner] =
          std::minmax(strata[line.lead], strata[line.partner == kNone ? line.lead : line.partner]);
      const bool pinned = level < units_->depth() && units_->levels[level].pinned;
      return outer == level && !pinned && (units_->nested || inner == outer || inner == units_->depth());
    });
  }
  for (const Units::Nest& nest : units_->nests) diagonal_ -= nest.loadings.cwiseAbs2();
  if (units_->crossed() > 0) diagonal_ -= units_->crossing.colwise().squaredNorm().transpose();
  for (Index run = 0; run < size(); ++run) count_at(points_.col(run), 1);
  if (problem.pattern.counted()) misses_ = problem.pattern.misses(keys_ = problem.keys(points_));
  begin(0, size());
  absorb();
}

// Those with crossing effects that the edit touches.
void Edits::find_panels() {
  panels_.clear();
  if (units_->crossed() == 0) return;
  for (const Index run : edited_) panels_.push_back(units_->panels.blocks[run]);
  panels_.erase(std::unique(panels_.begin(), panels_.end()), panels_.end());
}

// Works out the effects of the panels and the outermost blocks that the edit touches.
void Edits::absorb() {
  const Index height = problem_->depth * problem_->stride(), blocks = units_->blocks(),
              nests = length(units_->nests), crossed = units_->crossed();
  const auto in_parts = [&](const Units::Stretches& stretches, Index block, const auto& work) {
    const Index first = stretches.starts[block], count = stretches.size(block),
                kept = problem_->bundled() ? 1 : 0;
    for (Index part = 0; part < length(problem_->parts); ++part) {
      scratch_ = elements_.block(part * height, first, height, count);
      work(part, Matrix::Map(scratch_.data(), problem_->stride(), problem_->depth * count),
           loadings_.block(part * (nests + crossed), kept * first, nests + crossed, kept * count));
    }
  };
  find_panels();
  for (const Index panel : panels_) {
    in_parts(units_->panels, panel, [&](Index part, const MatrixView& rows, auto loadings) {
      units_->cross(rows, panel, part, !problem_->bundled(),
                    crossed_.middleCols(part * units_->all_crossed() + panel * crossed, crossed), loadings);
    });
  }
  Index end = 0;
  for (const Index run : edited_) {
    if (run < end || blocks == 0) continue;
    const Units::Nest& outer = units_->nests.front();
    const Index block = outer.blocks[run];
    in_parts(outer, block, [&](Index part, const MatrixView& rows, auto loadings) {
      units_->absorb(rows, outer.starts[block], outer.size(block), effects_.middleCols(part * blocks, blocks),
                     loadings.topRows(nests));
    });
    end = outer.starts[block + 1];
  }
}

void Edits::residual(Index run, Eigen::Ref<Vector> out) const {
  out = elements_.col(run);
  if (!units_->nested) out *= units_->weights(run);
  for (const Units::Nest& nest : units_->nests)
    out -= nest.loadings(run) * effects_.col(nest.first + nest.blocks[run]);
  if (units_->crossed() > 0)
    out.noalias() -=
        crossed_.middleCols(units_->first_crossed(run), units_->crossed()) * units_->crossing.col(run);
}

void Edits::count_at(const VectorView& point, Index change) {
  if (problem_->required.empty() && encoding_.basis->cap(point) == kInfinity) return;
  const auto found = counts_.try_emplace(problem_->key(point)).first;
  found->second += change;
  if (found->second == 0) counts_.erase(found);
}

void Edits::copy(const VectorView& from, PointView to, Index outermost, Index innermost) const {
  for (Index factor = 0; factor < from.size(); ++factor) {
    const Index stratum = units_->factor_strata[factor];
    if (stratum >= outermost && stratum <= innermost) to(factor) = from(factor);
  }
}

void Edits::draw_donor() {
  donor_ = problem_->sample.col(random_->below(problem_->sample.cols()));
  for (Neighbourhood& moves : moves_) moves.coarsen(donor_);
}

// Adds runs to the edit, at their present points.
void Edits::begin(Index first, Index count) {
  trials_.middleCols(length(edited_), count) = points_.middleCols(first, count);
  for (Index run = first; run < first + count; ++run) edited_.push_back(run);
}

void Edits::sort_edited() {
  if (std::is_sorted(edited_.begin(), edited_.end())) return;
  Indices order(edited_.size());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(), [&](Index a, Index b) { return edited_[a] < edited_[b]; });
  trials_.leftCols(length(order)) = trials_(Eigen::all, order).eval();
  std::sort(edited_.begin(), edited_.end());
}

bool Edits::fits(Index place) {
  const auto point = trials_.col(place);
  const double cap = encoding_.basis->cap(point);
  const bool room =
      cap == kInfinity || (cap >= 1 && static_cast<double>(count_of(counts_, problem_->key(point))) < cap);
  return room && encoding_.region->meets(point);
}

// Checks the edit as a whole, and works out its changes.
bool Edits::finish() {
  const Index count = length(edited_);
  Index placed = 0;
  for (const Index run : edited_) count_at(points_.col(run), -1);
  for (; placed < count && fits(placed); ++placed) count_at(trials_.col(placed), 1);
  const bool kept = problem_->required.empty() || std::all_of(edited_.begin(), edited_.end(), [&](Index run) {
                      const Index key = problem_->key(points_.col(run));
                      return count_of(counts_, key) >= count_of(problem_->required, key);
                    });
  for (Index place = 0; place < placed; ++place) count_at(trials_.col(place), -1);
  for (const Index run : edited_) count_at(points_.col(run), 1);
  bool changed = false;
  for (Index place = 0; kept && placed == count && place < count; ++place) {
    encoding_.basis->evaluate(trials_.col(place), memo_, changes_.col(place).data());
    if (!problem_->bundled()) changes_.col(place) -= elements_.col(edited_[place]);
    changed = changed || trials_.col(place) != points_.col(edited_[place]);
  }
  return changed;
}

void Edits::mirror(const VectorView& from, PointView to) const {
  for (Index factor = 0; factor < from.size(); ++factor) {
    if (!units_->is_hard(factor)) to(factor) = encoding_.region->axis(factor).mirrored(from(factor));
  }
}

bool Edits::gather(Index run, bool accompanied) {
  const Pattern& pattern = problem_->pattern;
  company_.clear();
  mirrors_ =
      pattern.paired() || (pattern.mirroring == Pattern::Mirroring::kAtTimes && pattern.pure_error == 0);
  if (!accompanied && !pattern.paired()) return true;
  if (!mirrors_) {
    for (Index other = 0; other < size() && pattern.pure_error > 0; ++other) {
      if (other != run && keys_[other] == keys_[run]) company_.push_back(other);
    }
    return true;
  }
  mirror(points_.col(run), donor_ = points_.col(run));
  const auto is_image = [&](Index other) {
    for (Index factor = 0; factor < donor_.size(); ++factor) {
      if (std::abs(points_(factor, other) - donor_(factor)) > 1e-9 * encoding_.region->axis(factor).width())
        return false;
    }
    return true;
  };
  const bool bound = pattern.mirroring == Pattern::Mirroring::kDefinitive;
  if (is_image(run)) return !bound;
  for (Index other = 0; other < size() && alone(); ++other) {
    if (is_image(other)) company_.push_back(other);
  }
  return !alone() || !bound;
}

// The edit has one run so far.
bool Edits::finish_in_company() {
  for (const Index other : company_) {
    begin(other, 1);
    const auto trial = trials_.col(length(edited_) - 1);
    mirrors_ ? mirror(trials_.col(0), trial) : copy(trials_.col(0), trial, units_->depth(), units_->depth());
  }
  sort_edited();
  return finish();
}

bool Edits::draw_step(Index run, Index move) {
  const Neighbourhood& moves = moves_.back();
  const std::optional<Change>& change = moves.change(move);
  if (!change) return false;
  const auto line = std::partition_point(moves.lines().begin(), moves.lines().end(), [&](const Line& before) {
    return before.first_move + before.options <= move;
  });
  edited_.clear();
  begin(run, 1);
  apply(line->direction, *change, trials_.col(0));
  if (problem_->pattern.mirroring == Pattern::Mirroring::kDefinitive) {
    const Index factor = line->direction.lead;
    const double other_end = encoding_.region->axis(factor).mirrored(points_(factor, run));
    if (line->direction.partner != kNone || change->lead != other_end) return false;
  }
  return finish_in_company();
}

bool Edits::draw_jump(Index run) {
  if (!gather(run, problem_->pattern.mirroring == Pattern::Mirroring::kAtTimes &&
                       problem_->pattern.pure_error == 0))
    return false;
  edited_.clear();
  begin(run, 1);
  if (problem_->pattern.mirroring == Pattern::Mirroring::kDefinitive) {
    // The donor is its mirror image, from which it takes some of its ends.
    for (Index factor = 0; factor < donor_.size(); ++factor) {
      const Axis& axis = encoding_.region->axis(factor);
      const double here = points_(factor, run);
      if ((here != axis.low && here != axis.high) || random_->below(2) == 0) donor_(factor) = here;
    }
  } else {
    draw_donor();
  }
  copy(donor_, trials_.col(0), units_->depth(), units_->depth());
  return finish_in_company();
}

bool Edits::draw_repeat(Index run) {
  if (problem_->pattern.paired()) return false;
  const Matrix& earlier = problem_->pattern.repeatable;
  const Index other = random_->below(size() + earlier.cols());
  edited_.clear();
  begin(run, 1);
  donor_ = other < size() ? Vector(points_.col(other)) : Vector(earlier.col(other - size()));
  if (problem_->pattern.pure_error == 0) mirror(donor_, donor_);
  copy(donor_, trials_.col(0), units_->depth(), units_->depth());
  return finish();
}

// Adds a block to the edit, with the hard settings of `moved`. Its runs first follow the change from
// `leader`; and if they do not then fit, they take the easy settings of `moved`, or else any that do.
void Edits::move_plot(Index level, Index block, const Vector& moved, const Vector& leader) {
  const Index depth = units_->depth(), first = length(edited_);
  for (const Index run : units_->levels[level].members[block]) begin(run, 1);
  for (Index place = 0; place < length(edited_); ++place) {
    count_at(points_.col(edited_[place]), -1);
    if (place < first) count_at(trials_.col(place), 1);
  }
  for (Index place = first; place < length(edited_); ++place) {
    auto trial = trials_.col(place);
    for (Index factor = 0; factor < trial.size(); ++factor) {
      if (moved(factor) != leader(factor))
        trial(factor) =
            encoding_.region->axis(factor).snapped(trial(factor) + moved(factor) - leader(factor));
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

bool Edits::draw_plot(Index level, Index block, bool far) {
  if (units_->levels[level].pinned) return false;
  const Indices& members = units_->levels[level].members[block];
  Neighbourhood& moves = moves_[level];
  const Vector leader = points_.col(members[random_->below(length(members))]);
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

bool Edits::draw_exchange(Index level, Index block) {
  const Units::Level& blocks = units_->levels[level];
  const Index other = random_->below(blocks.count());
  if (other == block || blocks.pinned) return false;
  const Index first = std::min(block, other), second = std::max(block, other);
  const Vector early = points_.col(blocks.members[first][0]), late = points_.col(blocks.members[second][0]);
  edited_.clear();
  move_plot(level, first, late, late);
  move_plot(level, second, early, early);
  sort_edited();
  return finish();
}

bool Edits::draw_interchange(Index level, Index block) {
  if (level == 0 || (level < units_->depth() && !units_->nested)) return false;
  Index first = block, second = random_->below(points_.cols()), size = 1;
  if (level < units_->depth()) {
    const Units::Nest& blocks = units_->nests[level];
    const Index other = blocks.blocks[second];
    size = blocks.size(block);
    if (blocks.size(other) != size) return false;
    first = blocks.starts[block];
    second = blocks.starts[other];
  }
  return interchange(level, first, second, size);
}

bool Edits::interchange(Index level, Index first, Index second, Index size) {
  const Indices& outer = level == units_->depth() ? units_->cells : units_->levels[level - 1].blocks;
  if (outer[first] == outer[second]) return false;
  if (second < first) std::swap(first, second);
  edited_.clear();
  begin(first, size);
  begin(second, size);
  for (Index place = 0; place < size; ++place) {
    copy(points_.col(second + place), trials_.col(place), level, units_->depth());
    copy(points_.col(first + place), trials_.col(size + place), level, units_->depth());
  }
  return finish();
}

bool Edits::draw_coarsening() {
  edited_.clear();
  begin(0, size());
  for (Index run = 0; run < size(); ++run) {
    for (Neighbourhood& moves : moves_) moves.coarsen(trials_.col(run));
  }
  for (Index depth = 0; depth < units_->depth(); ++depth) {
    const Units::Level& level = units_->levels[depth];
    for (Index run = 0; run < size(); ++run)
      copy(trials_.col(level.members[level.blocks[run]][0]), trials_.col(run), depth, depth);
  }
  return finish();
}

bool Edits::allowed(double& work) const {
  if (!problem_->candidates.allows) return true;
  work += cost::kCallback;
  const std::vector<bool> answers = problem_->candidates.allows(trials_.leftCols(length(edited_)));
  return std::all_of(answers.begin(), answers.end(), [](bool answer) { return answer; });
}

// If plain runs change by D, and have the columns R of U Q, then Z changes by D E' + E D' for E = R + D C /
// 2, where C is their part of Q. That adds the rows (E + D) / sqrt 2, and removes (E - D) / sqrt 2.
void Edits::write_plain(Information& information, double& work) {
  const Index count = length(edited_), first = edited_.front(), last = edited_.back(),
              width = changes_.rows();
  const auto changes = changes_.leftCols(count);
  const bool single = count == 1 || (count == 2 && (changes.col(0) + changes.col(1)).isZero(1e-14));
  touched_.clear();
  for (Index element = 0; !single && element < width && length(touched_) < count; ++element) {
    if ((changes.row(element).array() != 0).any()) touched_.push_back(element);
  }
  const Index rank = std::max<Index>(1, length(touched_));
  auto rows = information.edit(0, rank);
  auto d = rows.leftCols(rank), e = rows.rightCols(rank);
  if (single) {
    // An interchange of two whole runs is a change of one, with the difference of their residuals.
    residual(first, e.col(0));
    if (count == 2) residual(last, d.col(0)), e.col(0) -= d.col(0);
    d.col(0) = changes.col(0);
    e.col(0) += (count == 2 ? interchange_precision(first, last) : precision(first)) / 2 * d.col(0);
  } else {
    scratch_ = units_->weighed(changes, edited_) / 2;
    memo_.resize(width);
    for (Index place = 0; place < count; ++place)
      residual(edited_[place], memo_), scratch_.col(place) += memo_;
    if (rank == count) {
      rows << changes, scratch_;
    } else {
      // A hard factor changes few elements. If those are fewer than the runs, D = J X for some columns J of
      // I, and the change has the same form in J and E X'.
      rows.setZero();
      for (Index place = 0; place < length(touched_); ++place) {
        d(touched_[place], place) = 1;
        e.col(place) = scratch_.lazyProduct(changes.row(touched_[place]).transpose());
      }
    }
  }
  for (Index place = 0; place < rank; ++place) {
    for (Index t = 0; t < width; ++t) {
      const double change = M_SQRT1_2 * d(t, place), middle = M_SQRT1_2 * e(t, place);
      d(t, place) = middle + change, e(t, place) = middle - change;
    }
  }
  work += (information.judges()
               ? 0
               : cost::block_proposal(width, 2 * rank, single ? 1 : count, information.determinant())) +
          cost::crossing(width, units_->crossed(), 2 * count);
}

// The blocks that the edit touches, from the inside out, and the place among them of each run's at each
// level.
void Edits::find_blocks() {
  touched_.clear();
  places_.resize(units_->nests.size() * edited_.size());
  for (Index level = length(units_->nests) - 1; level >= 0; --level) {
    const Units::Nest& nest = units_->nests[level];
    for (Index place = 0; place < length(edited_); ++place) {
      const Index block = nest.first + nest.blocks[edited_[place]];
      if (touched_.empty() || touched_.back() != block) touched_.push_back(block);
      places_[place * length(units_->nests) + level] = length(touched_) - 1;
    }
  }
}

// The runs' new rows come, and then the old ones go, each beside the effects as they are by then.
void Edits::write_bundles(Information& information, double& work) {
  find_blocks();
  find_panels();
  const Index depth = problem_->depth, width = problem_->width(), runs = length(edited_),
              nests = length(units_->nests), crossed = units_->crossed(), blocks = length(touched_),
              effects = blocks + crossed * length(panels_);
  memo_.resize(effects + width);
  for (Index part = 0; part < length(problem_->parts); ++part) {
    auto known = elimination_.begin(effects, width);
    for (Index place = 0; place < blocks; ++place)
      known.col(place) = effects_.col(part * units_->blocks() + touched_[place]);
    for (Index place = 0; place < length(panels_); ++place)
      known.middleCols(blocks + place * crossed, crossed) =
          crossed_.middleCols(part * units_->all_crossed() + panels_[place] * crossed, crossed);
    auto written = information.edit(part, runs * depth);
    for (Index turn = 0; turn < 2 * runs; ++turn) {
      const bool comes = turn < runs;
      const Index place = comes ? turn : turn - runs, run = edited_[place];
      const auto rows = problem_->rows(comes ? &changes_(0, place) : &elements_(0, run), part);
      if (units_->depth() == 0) {
        written.middleCols(turn * depth, depth) = rows.topRows(width);
        continue;
      }
      const auto loadings = loadings_.col(run).segment(part * (nests + crossed), nests + crossed);
      const Index panel =
          std::lower_bound(panels_.begin(), panels_.end(), units_->panels.blocks[run]) - panels_.begin();
      for (Index row = 0; row < depth; ++row) {
        const double loading = problem_->loaded ? rows(width, row) : 1;
        std::fill_n(memo_.data(), effects, 0);
        for (Index level = 0; level < nests; ++level)
          memo_(places_[place * nests + level]) = loading * loadings(level);
        memo_.segment(blocks + panel * crossed, crossed) = loading * loadings.tail(crossed);
        memo_.tail(width) = rows.col(row).head(width);
        elimination_.pass(memo_, comes ? units_->weights(run) : -units_->weights(run));
        written.col(turn * depth + row) = memo_.tail(width);
      }
    }
  }
  work +=
      cost::loaded_proposal(*problem_, 2 * runs * depth, nests + crossed, effects, information.determinant());
}

double Edits::making_work() const {
  return problem_->bundled() ? cost::absorbing(*problem_, length(edited_), length(panels_)) : 0;
}

double Edits::propose(Information& information, double& work) {
  problem_->bundled() ? write_bundles(information, work) : write_plain(information, work);
  work += cost::misses(*problem_) + (information.judges() ? cost::judgement(*problem_) : 0);
  return information.propose();
}

// Puts the trials in the usage in place of the points (sign 1), or the reverse (sign -1).
void Edits::enter(Index sign) {
  for (Index place = 0; place < length(edited_) && problem_->limits.count() > 0; ++place) {
    problem_->use(usage_, trials_.col(place), sign);
    problem_->use(usage_, points_.col(edited_[place]), -sign);
  }
}

Index Edits::misses_after() {
  Indices keys = keys_;
  for (Index place = 0; place < length(edited_); ++place)
    keys[edited_[place]] = problem_->key(trials_.col(place));
  return problem_->pattern.misses(std::move(keys));
}

double Edits::penalty(const Vector& weights) {
  const Index limits = problem_->limits.count();
  double sum = weights.size() > limits ? weights(limits) * static_cast<double>(misses_after() - misses_) : 0;
  for (const Index sign : {1, -1}) {
    enter(sign);
    for (Index limit = 0; limit < limits; ++limit)
      sum += static_cast<double>(sign) * weights(limit) * usage_.breach(limit, problem_->k);
  }
  return sum;
}

void Edits::update(Matrix& copy) {
  if (copy.size() == 0 || length(moved_) == size()) {
    copy = points_;
  } else {
    for (const Index run : moved_) copy.col(run) = points_.col(run);
  }
  moved_.clear();
}

// The trials are left with the former points, so that making the edit again takes it back.
void Edits::make() {
  enter(1);
  for (Index place = 0; place < length(edited_); ++place) {
    const Index run = edited_[place];
    count_at(points_.col(run), -1);
    count_at(trials_.col(place), 1);
    points_.col(run).swap(trials_.col(place));
    if (!keys_.empty()) keys_[run] = problem_->key(points_.col(run));
    if (length(moved_) < size()) moved_.push_back(run);
    if (problem_->bundled()) {
      elements_.col(run).swap(changes_.col(place));
      continue;
    }
    elements_.col(run) += changes_.col(place);
    for (const Units::Nest& nest : units_->nests)
      effects_.col(nest.first + nest.blocks[run]) += nest.loadings(run) * changes_.col(place);
    for (Index effect = 0; effect < units_->crossed(); ++effect)
      crossed_.col(units_->first_crossed(run) + effect) +=
          units_->crossing(effect, run) * changes_.col(place);
    changes_.col(place) *= -1;
  }
  if (problem_->bundled()) absorb();
  if (!keys_.empty()) misses_ = problem_->pattern.misses(keys_);
}

}  // namespace phidesign
