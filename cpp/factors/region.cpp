#include "factors/region.hpp"

#include <cmath>
#include <utility>

namespace phidesign {

Region::Region(std::vector<Axis> axes, std::vector<Blend> blends, Matrix normals, Vector limits)
    : axes_(std::move(axes)),
      blends_(std::move(blends)),
      normals_(std::move(normals)),
      limits_(std::move(limits)),
      noise_(Vector::Zero(limits_.size())),
      conditions_(axes_.size()) {
  for (Index place = 0; place < size(); ++place) {
    const double largest = std::max(std::abs(axes_[place].low), std::abs(axes_[place].high));
    noise_ += kRounding / 4 * largest * normals_.col(place).cwiseAbs();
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

double Region::slack(const VectorView& point, Index condition, const Vector* slacks) const {
  return slacks != nullptr ? (*slacks)(condition) : limits_(condition) - normals_.row(condition).dot(point);
}

Reach Region::reach(const VectorView& point, const Direction& direction, const Vector* slacks) const {
  const auto [lead, partner, ratio, blend] = direction;
  const double here = point(lead);
  Reach reach{axes_[lead].low, axes_[lead].high};
  const auto limit = [&](double slope, double spare) { reach.limit(here, slope, spare); };
  if (partner == kNone) {
    for (const Index condition : conditions_[lead])
      limit(normals_(condition, lead), slack(point, condition, slacks));
    return reach;
  }
  limit(ratio, axes_[partner].high - point(partner));
  limit(-ratio, point(partner) - axes_[partner].low);
  for (Index condition = 0; condition < normals_.rows(); ++condition) {
    const double lead_slope = normals_(condition, lead);
    const double slope = lead_slope + ratio * normals_(condition, partner);
    if (std::abs(slope) > kRounding * std::abs(lead_slope)) limit(slope, slack(point, condition, slacks));
  }
  return reach;
}

Reach Region::reach(const VectorView& point, const VectorView& line, Index lead, const VectorView& slopes,
                    const Vector& slacks) const {
  const double here = point(lead);
  Reach reach{axes_[lead].low, axes_[lead].high};
  for (Index place = 0; place < size(); ++place) {
    if (line(place) == 0) continue;
    reach.limit(here, line(place), axes_[place].high - point(place));
    reach.limit(here, -line(place), point(place) - axes_[place].low);
  }
  for (Index condition = 0; condition < normals_.rows(); ++condition) {
    const double slope = slopes(condition);
    if (std::abs(slope) * axes_[lead].width() > noise_(condition))
      reach.limit(here, slope, slacks(condition));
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
      if (used > slack(point, condition)) return std::nullopt;
    }
  }
  return moved;
}

bool Region::meets(const VectorView& point, const Vector* slacks) const {
  for (Index condition = 0; condition < normals_.rows(); ++condition) {
    if (!(slack(point, condition, slacks) >= -noise_(condition))) return false;
  }
  return std::all_of(blends_.begin(), blends_.end(), [&](const Blend& blend) {
    const auto amounts = point(blend.members).array();
    return std::abs(amounts.sum() - blend.total) <= kRounding * blend.total &&
           (amounts != 0).count() <= blend.at_most;
  });
}

}  // namespace phidesign
