#include "factors/wandering.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace phidesign {
namespace {

// So many levels of a line's lead are tried, for one at which the other factors fall on their steps.
constexpr Index kLevelsTried = 24;
// A shorter reach is only what rounding leaves of an equality. Moves within it would drift off a blend's sum.
constexpr double kShortestReach = 100 * kRounding;

}  // namespace

Wandering::Wandering(const Region& region, Matrix lines, double radius, double extreme, std::uint64_t seed)
    : region_(&region), lines_(std::move(lines)), radius_(radius), extreme_(extreme), random_(seed) {
  for (auto line : lines_.colwise()) {
    const auto coarseness = [&](Index place) {
      const Axis& axis = region.axis(place);
      if (line(place) == 0) return std::pair(-1, 0.0);
      const double run = axis.width() / std::abs(line(place));
      return axis.continuous() ? std::pair(0, -run) : std::pair(1, run / static_cast<double>(axis.count()));
    };
    Index lead = 0;
    for (Index place = 1; place < line.size(); ++place)
      lead = coarseness(place) > coarseness(lead) ? place : lead;
    line /= double{line(lead)};
    leads_.push_back(lead);
  }
  if (!leads_.empty()) slopes_ = region.normals().lazyProduct(lines_);
}

void Wandering::walk(PointView point, Index moves) {
  slacks_ = region_->limits() - region_->normals().lazyProduct(point);
  const std::vector<Direction>& directions = region_->directions();
  for (Index made = 0; made < moves; ++made) {
    if (!leads_.empty() && random_.below(3) > 0) {
      slide(point, random_.below(length(leads_)));
    } else if (!directions.empty()) {
      step(point, directions[random_.below(length(directions))]);
    }
  }
}

std::optional<double> Wandering::draw_setting(const Axis& axis, Reach reach, double here) {
  const auto [low, high] = reach;
  const bool on_grid = random_.uniform() < extreme_ && axis.ordered;
  const Index gaps = extreme_ > 1 ? 1 : 2;
  const double share =
      on_grid ? static_cast<double>(random_.below(gaps + 1)) / static_cast<double>(gaps) : random_.uniform();
  double wanted = low + (high - low) * share;
  if (!on_grid && radius_ < 1) wanted = here + (2 * random_.uniform() - 1) * radius_ * axis.width();
  if (axis.continuous()) {
    if (high - low < kShortestReach * axis.width()) return std::nullopt;
    return axis.snapped(std::clamp(wanted, low, high));
  }
  const Index first = axis.first_from(low), last = axis.last_to(high);
  if (first > last) return std::nullopt;
  const bool anywhere = !on_grid && radius_ >= 1;
  return axis.level(anywhere ? first + random_.below(last - first + 1)
                             : std::clamp(axis.place(wanted), first, last));
}

void Wandering::step(PointView& point, const Direction& direction) {
  const Axis& axis = region_->axis(direction.lead);
  const Reach reach = region_->reach(point, direction, &slacks_);
  const double here = point(direction.lead);
  const std::optional<double> setting = draw_setting(axis, reach, here);
  if (!setting) return;
  std::optional<Change> found = region_->change(point, direction, *setting);
  // A full blend takes a new component only in the place of an old one.
  if (!found && direction.blend != nullptr)
    found = region_->change(point, direction, axis.snapped(here == 0 ? reach.high : reach.low));
  if (!found) return;
  slacks_ -= (found->lead - here) * region_->normals().col(direction.lead);
  if (direction.partner != kNone)
    slacks_ -= (found->partner - point(direction.partner)) * region_->normals().col(direction.partner);
  apply(direction, *found, point);
}

void Wandering::slide(PointView& point, Index line) {
  const Axis& axis = region_->axis(leads_[line]);
  const Reach reach = region_->reach(point, lines_.col(line), leads_[line], slopes_.col(line), slacks_);
  const double here = point(leads_[line]);
  const std::optional<double> setting = draw_setting(axis, reach, here);
  if (!setting || lands(point, line, *setting)) return;
  if (!axis.continuous()) {
    const Index start = axis.place(here), way = *setting < here ? 1 : -1;
    Index place = axis.place(*setting);
    for (Index tried = 0; tried < kLevelsTried && place != start; ++tried) {
      place += way;
      if (lands(point, line, axis.level(place))) return;
    }
  }
  // A full blend must lose a component, which it does at an end.
  const auto limited = [](const Blend& blend) { return blend.at_most < length(blend.members); };
  if (std::any_of(region_->blends().begin(), region_->blends().end(), limited))
    lands(point, line, *setting < here ? reach.low : reach.high);
}

// Moves the point until the lead has this setting, if that is in the region once it is on the steps.
bool Wandering::lands(PointView& point, Index line, double setting) {
  trial_ = point + (setting - point(leads_[line])) * lines_.col(line);
  for (Index place = 0; place < trial_.size(); ++place)
    trial_(place) = region_->axis(place).snapped(trial_(place));
  trial_slacks_ = region_->limits();
  trial_slacks_.noalias() -= region_->normals() * trial_;
  if (!region_->meets(trial_, &trial_slacks_)) return false;
  point = trial_;
  slacks_.swap(trial_slacks_);
  return true;
}

}  // namespace phidesign
