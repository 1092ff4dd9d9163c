#include "factors/region.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace phidesign {

Region::Region(std::vector<Axis> axes, std::vector<Blend> blends, Matrix normals, Vector limits)
    : axes_(std::move(axes)),
      blends_(std::move(blends)),
      normals_(std::move(normals)),
      limits_(std::move(limits)),
      conditions_(axes_.size()) {
  for (Index place = 0; place < size(); ++place) {
    for (Index condition = 0; condition < normals_.rows(); ++condition) {
      if (normals_(condition, place) != 0) conditions_[place].push_back(condition);
    }
  }
  add_directions();
}

void Region::add_directions() {
  std::vector<bool> alone(axes_.size());
  for (Index place = 0; place < size(); ++place) alone[place] = axes_[place].width() > 0;
  for (const Blend& blend : blends_) {
    for (const Index lead : blend.members) {
      alone[lead] = false;
      for (const Index partner : blend.members) {
        if (lead < partner && axes_[lead].width() > 0 && axes_[partner].width() > 0)
          directions_.push_back({lead, partner, -1, &blend});
      }
    }
  }
  for (Index lead = 0; lead < size(); ++lead) {
    if (alone[lead]) directions_.push_back({lead});
  }
  for (Index lead = 0; lead < size(); ++lead) {
    for (Index partner = lead + 1; alone[lead] && partner < size(); ++partner) {
      const auto first = length(directions_);
      for (const Index condition : conditions_[lead]) {
        if (!alone[partner] || normals_(condition, partner) == 0) continue;
        // The partner makes up for the lead's step, so it is the one with the finer settings.
        const bool finer = axes_[lead].continuous() ||
                           (!axes_[partner].continuous() && axes_[lead].count() > axes_[partner].count());
        const auto [a, b] = finer ? std::pair(partner, lead) : std::pair(lead, partner);
        const double ratio = -normals_(condition, a) / normals_(condition, b);
        const auto same = [&](const Direction& other) { return other.ratio == ratio; };
        if (std::none_of(directions_.begin() + first, directions_.end(), same))
          directions_.push_back({a, b, ratio});
      }
    }
  }
}

double Region::room(const VectorView& point, Index condition) const {
  return limits_(condition) - normals_.row(condition).dot(point);
}

Reach Region::reach(const VectorView& point, const Direction& direction) const {
  const auto [lead, partner, ratio, blend] = direction;
  const double here = point(lead);
  Reach reach{axes_[lead].low, axes_[lead].high};
  const auto limit = [&](double slope, double spare) {
    const double end = here + std::max(spare, 0.0) / slope;
    if (slope > 0) reach.high = std::min(reach.high, end);
    if (slope < 0) reach.low = std::max(reach.low, end);
  };
  if (partner == kNone) {
    for (const Index condition : conditions_[lead]) limit(normals_(condition, lead), room(point, condition));
    return reach;
  }
  limit(ratio, axes_[partner].high - point(partner));
  limit(-ratio, point(partner) - axes_[partner].low);
  for (Index condition = 0; condition < normals_.rows(); ++condition) {
    const double own = normals_(condition, lead);
    const double slope = own + ratio * normals_(condition, partner);
    if (std::abs(slope) > kRounding * std::abs(own)) limit(slope, room(point, condition));
  }
  return reach;
}

std::optional<Change> Region::change_pair(const VectorView& point, const Direction& direction,
                                          double lead) const {
  const Axis& axis = axes_[direction.partner];
  const double step = lead - point(direction.lead), was = point(direction.partner);
  const Change moved{lead, axis.snapped(was + direction.ratio * step)};
  if (const Blend* blend = direction.blend; blend != nullptr) {
    Index present = 0;
    for (const Index member : blend->members) {
      const bool leads = member == direction.lead, follows = member == direction.partner;
      present += (leads ? lead : follows ? moved.partner : point(member)) != 0 ? 1 : 0;
    }
    if (present > blend->at_most) return std::nullopt;
  } else if (!axis.continuous()) {
    for (const Index condition : conditions_[direction.partner]) {
      const double used = normals_(condition, direction.lead) * step +
                          normals_(condition, direction.partner) * (moved.partner - was);
      if (used > room(point, condition)) return std::nullopt;
    }
  }
  return moved;
}

void Region::wander(PointView point, Index moves, double radius, double extreme, Random& random) const {
  for (Index move = 0; move < moves && !directions_.empty(); ++move) {
    const Direction& direction = directions_[random.below(length(directions_))];
    const Axis& axis = axes_[direction.lead];
    const auto [low, high] = reach(point, direction);
    const double here = point(direction.lead);
    const bool marked = random.uniform() < extreme && axis.ordered;
    const Index gaps = extreme > 1 ? 1 : 2;
    const double share =
        marked ? static_cast<double>(random.below(gaps + 1)) / static_cast<double>(gaps) : random.uniform();
    double wanted = low + (high - low) * share;
    if (!marked && radius < 1) wanted = here + (2 * random.uniform() - 1) * radius * axis.width();
    double setting = axis.snapped(std::clamp(wanted, low, high));
    if (!axis.continuous()) {
      const Index first = axis.first_from(low), last = axis.last_to(high);
      if (first > last) continue;
      const bool anywhere = !marked && radius >= 1;
      setting = axis.level(anywhere ? first + random.below(last - first + 1)
                                    : std::clamp(axis.place(wanted), first, last));
    }
    std::optional<Change> found = change(point, direction, setting);
    // A full blend takes a new component only in the place of an old one.
    if (!found && direction.blend != nullptr)
      found = change(point, direction, axis.snapped(here == 0 ? high : low));
    if (found) apply(direction, *found, point);
  }
}

}  // namespace phidesign
