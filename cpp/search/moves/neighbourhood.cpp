#include "search/moves/neighbourhood.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <numeric>
#include <utility>

#include "search/tuning/settings.hpp"

namespace phidesign {

double finest_step(const Region& region) {
  double finest = 1;
  for (Index factor = 0; factor < region.size(); ++factor) {
    const Axis& axis = region.axis(factor);
    if (axis.ordered && !axis.continuous() && axis.count() > tuning::kFewLevels)
      finest = std::min(finest, 1 / static_cast<double>(axis.count()));
  }
  return finest;
}

Neighbourhood::Neighbourhood(const Encoding& encoding, Spacing spacing, Index runs, Random& random,
                             const std::function<bool(const Direction&)>& wanted)
    : encoding_(&encoding), spacing_(spacing), random_(&random), values_(encoding.basis->size()) {
  const std::vector<Direction>& directions = encoding.region->directions();
  Indices shuffled(directions.size()), order;
  std::iota(shuffled.begin(), shuffled.end(), 0);
  random.shuffle(shuffled);
  for (const bool single : {true, false}) {
    std::copy_if(shuffled.begin(), shuffled.end(), std::back_inserter(order),
                 [&](Index at) { return (directions[at].partner == kNone) == single; });
  }
  Index moves = 0, entries = 0, pairs = 0;
  for (const Index at : order) {
    const Direction& direction = directions[at];
    const Indices& led = encoding.basis->touched(direction.lead);
    const Indices& other = direction.partner == kNone ? led : encoding.basis->touched(direction.partner);
    Line line{direction, {}, {}, options_along(direction), moves, entries};
    std::set_union(led.begin(), led.end(), other.begin(), other.end(), std::back_inserter(line.elements));
    if (line.elements.empty() || line.options == 0 || (wanted && !wanted(direction))) continue;
    if (direction.partner != kNone && ++pairs > tuning::most_pairs(encoding.region->size())) break;
    if (entries * runs > tuning::kMostEntries) break;
    const Axis& axis = encoding.region->axis(direction.lead);
    if (direction.partner == kNone && !encoding.region->conditioned(direction.lead) && spacing.radius == 0 &&
        (axis.continuous() || axis.count() == line.options + 1)) {
      list_grid_levels(axis, {axis.low, axis.high}, axis.low, line.options);
      line.grid_levels = settings_;
    }
    moves += line.options;
    entries += line.options * length(line.elements);
    lines_.push_back(std::move(line));
  }
  changes_.resize(moves);
  differences_.resize(entries);
}

Index Neighbourhood::options_along(const Direction& direction) const {
  const Axis& axis = encoding_->region->axis(direction.lead);
  const Index count = axis.continuous() ? tuning::kMostOptions + 1 : axis.count();
  const bool few = !axis.ordered || count <= tuning::kFewLevels;
  if (spacing_.radius > 0) return few || (axis.continuous() && !spacing_.slides) ? 0 : 2;
  Index grid_levels = encoding_->grid_levels[direction.lead];
  if (direction.partner != kNone)
    grid_levels = std::max<Index>({3, grid_levels, encoding_->grid_levels[direction.partner]});
  return std::min({few ? count : (grid_levels - 1) * spacing_.fineness, count - 1, tuning::kMostOptions});
}

void Neighbourhood::list_grid_levels(const Axis& axis, Reach reach, double here, Index options) {
  settings_.clear();
  if (axis.continuous() && spacing_.radius > 0) {
    const double step = spacing_.radius * axis.width();
    settings_ = {here, std::max(here - step, reach.low), std::min(here + step, reach.high)};
    return;
  }
  if (axis.continuous()) {
    const double gap = (reach.high - reach.low) / static_cast<double>(options);
    for (Index place = 0; place <= options && gap > tuning::kLeastGap * axis.width(); ++place)
      settings_.push_back(axis.snapped(reach.low + gap * static_cast<double>(place)));
    return;
  }
  const Index first = axis.first_from(reach.low), last = axis.last_to(reach.high);
  if (first >= last) return;
  const auto add = [&](Index place) {
    const double level = axis.level(std::clamp(place, first, last));
    if (settings_.empty() || settings_.back() != level) settings_.push_back(level);
  };
  if (spacing_.radius > 0) {
    const Index place = axis.place(here),
                gap = std::max<Index>(1, std::llround(spacing_.radius * static_cast<double>(axis.count())));
    for (const Index offset : {-gap, Index{0}, gap}) add(place + offset);
  } else if (last - first <= options) {
    for (Index place = first; place <= last; ++place) add(place);
  } else if (axis.ordered) {
    // A grid level that falls between two of the factor's levels takes either.
    const double nudge = (random_->uniform() - 0.5) * 1e-6 / static_cast<double>(axis.count());
    const double low = axis.level(first), span = axis.level(last) - low;
    for (Index place = 0; place <= options; ++place)
      add(axis.place(low + span * (nudge + static_cast<double>(place) / static_cast<double>(options))));
  } else {
    settings_.push_back(here);
    for (Index option = 0; option < options; ++option) add(random_->below(last + 1));
  }
}

// The nearest grid level is left out. A move to it would be so small that tabu search would only shuffle.
double Neighbourhood::choose_settings(const VectorView& point, const Line& line) {
  const Region& region = *encoding_->region;
  const double here = point(line.direction.lead);
  if (line.grid_levels.empty()) {
    list_grid_levels(region.axis(line.direction.lead), region.reach(point, line.direction), here,
                     line.options);
  } else {
    settings_ = line.grid_levels;
  }
  if (settings_.empty()) return here;
  const auto nearest = std::min_element(settings_.begin(), settings_.end(), [&](double a, double b) {
    return std::abs(a - here) < std::abs(b - here);
  });
  const double level = std::exchange(*nearest, settings_.back());
  settings_.pop_back();
  return level;
}

std::optional<Change> Neighbourhood::draw(const VectorView& point, const Line& line) {
  choose_settings(point, line);
  if (settings_.empty()) return std::nullopt;
  return encoding_->region->change(point, line.direction, settings_[random_->below(length(settings_))]);
}

void Neighbourhood::visit(const VectorView& point) {
  const Basis& basis = *encoding_->basis;
  basis.evaluate(point, memo_, values_.data());
  for (const Line& line : lines_) {
    choose_settings(point, line);
    const Index count = length(line.elements);
    for (Index option = 0; option < line.options; ++option) {
      std::optional<Change>& change = changes_[line.first_move + option];
      double* difference = &differences_(line.first_entry + option * count);
      change = option < length(settings_)
                   ? encoding_->region->change(point, line.direction, settings_[option])
                   : std::nullopt;
      if (change && basis.after(point, line.direction, *change, line.elements, memo_, difference)) {
        for (Index t = 0; t < count; ++t) difference[t] -= values_(line.elements[t]);
      } else {
        change.reset();
        std::fill_n(difference, count, 0.0);
      }
    }
  }
  if (encoding_->allows) ask_caller(point);
}

void Neighbourhood::ask_caller(const VectorView& point) {
  Matrix points = point.replicate(1, moves());
  for (const Line& line : lines_) {
    for (Index move = line.first_move; move < line.first_move + line.options; ++move) {
      if (const std::optional<Change>& change = changes_[move])
        apply(line.direction, *change, points.col(move));
    }
  }
  const std::vector<bool> allowed = encoding_->allows(points);
  for (Index move = 0; move < moves(); ++move) {
    if (!allowed[move]) changes_[move].reset();
  }
}

void Neighbourhood::coarsen(PointView point) {
  for (const Line& line : lines_) {
    if (line.direction.partner != kNone) continue;
    const double was = std::exchange(point(line.direction.lead), choose_settings(point, line));
    if (encoding_->basis->cap(point) < kInfinity) point(line.direction.lead) = was;
  }
}

}  // namespace phidesign
