#pragma once

#include <algorithm>
#include <cmath>

#include "base/types.hpp"

namespace phidesign {

// A difference of less than this share of a step, or of a range, is rounding.
constexpr double kRounding = 1e-12;

// The settings that one factor may have: any from `low` to `high`, those a `step` apart, or else the sorted
// `levels`. A category's settings are its levels' places, and are not `ordered`.
struct Axis {
  double low = 0, high = 0, step = 0;
  std::vector<double> levels;
  bool ordered = true;

  [[nodiscard]] bool continuous() const { return step == 0 && levels.empty(); }
  [[nodiscard]] double width() const { return high - low; }

  // The rest are for an axis that is not continuous.
  [[nodiscard]] Index count() const { return step > 0 ? std::llround(width() / step) + 1 : length(levels); }

  [[nodiscard]] double level(Index place) const {
    return step > 0 ? low + static_cast<double>(place) * step : levels[place];
  }

  // The place of the nearest level.
  [[nodiscard]] Index place(double setting) const {
    if (step > 0) return (static_cast<Index>(2 * (std::clamp(setting, low, high) - low) / step) + 1) / 2;
    const Index above = std::lower_bound(levels.begin(), levels.end() - 1, setting) - levels.begin();
    return above > 0 && setting - levels[above - 1] < levels[above] - setting ? above - 1 : above;
  }

  // The first place whose level is at least this, and the last whose level is at most this.
  [[nodiscard]] Index first_from(double setting) const {
    const Index nearest = place(setting);
    return level(nearest) < setting - kRounding * width() ? nearest + 1 : nearest;
  }
  [[nodiscard]] Index last_to(double setting) const {
    const Index nearest = place(setting);
    return level(nearest) > setting + kRounding * width() ? nearest - 1 : nearest;
  }

  // The setting as far from the other end. A category of more than two levels has no ends.
  [[nodiscard]] double mirrored(double setting) const {
    if (continuous()) return snapped(low + high - setting);
    return ordered || count() == 2 ? level(count() - 1 - place(setting)) : setting;
  }

  // The nearest setting of any axis. What is at an end but for rounding is put exactly there.
  [[nodiscard]] double snapped(double setting) const {
    if (!continuous()) return level(place(setting));
    const double noise = kRounding * width();
    return setting < low + noise ? low : setting > high - noise ? high : setting;
  }
};

}  // namespace phidesign
