#include "limits/capped_simplex.hpp"

#include <algorithm>

namespace phidesign {
namespace {

constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();

}  // namespace

// Each round halves the candidates: the better half is filled, unless it holds all that is left.
double best_total(const VectorView& gains, const VectorView& upper, double total, bool exact) {
  struct Item {
    double gain, room;
  };
  if (gains.hasNaN()) return kNaN;
  std::vector<Item> items;
  items.reserve(gains.size());
  for (Index j = 0; j < gains.size(); ++j) {
    if (upper(j) > 0 && (exact || gains(j) > 0)) items.push_back({gains(j), upper(j)});
  }
  double sum = 0;
  for (auto first = items.begin(), last = items.end(); first != last && total > 0;) {
    const auto middle = first + (last - first) / 2;
    std::nth_element(first, middle, last, [](const Item& a, const Item& b) { return a.gain > b.gain; });
    double room = 0, gain = 0;
    for (auto item = first; item != middle; ++item) room += item->room, gain += item->gain * item->room;
    if (room > total) {
      last = middle;
      continue;
    }
    const double taken = std::min(middle->room, total - room);
    sum += gain + middle->gain * taken;
    total = total - room - taken;
    first = middle + 1;
  }
  return sum;
}

// It is clip(point + t softness), whose sum rises with t and is linear between the knots at which a weight
// meets a limit. Bisection among those finds the piece that holds the total.
Vector project(const VectorView& point, const VectorView& softness, const VectorView& upper, double total) {
  const Eigen::ArrayXd most = upper.array().min(total);
  const auto at = [&](double t) { return (point.array() + t * softness.array()).max(0.0).min(most); };
  Vector knots(2 * point.size());
  knots << -point.array() / softness.array(), (most - point.array()) / softness.array();
  if (knots.size() == 0 || knots.hasNaN()) return Vector::Constant(point.size(), kNaN);
  double low = knots.minCoeff(), high = knots.maxCoeff(), below = 0, above = most.sum();
  for (auto first = knots.begin(), last = knots.end(); first != last;) {
    const auto middle = first + (last - first) / 2;
    std::nth_element(first, middle, last);
    if (const double sum = at(*middle).sum(); sum <= total) {
      low = *middle, below = sum, first = middle + 1;
    } else {
      high = *middle, above = sum, last = middle;
    }
  }
  return at(above > below ? low + (high - low) * std::min((total - below) / (above - below), 1.0) : low);
}

}  // namespace phidesign
