#include "bounds/branch_and_bound/workspace.hpp"

#include "bounds/branch_and_bound/tree_tuning.hpp"

namespace phidesign::tree {

void Workspace::load(const Node& node) {
  slab_.zero(kRows, length(node.free));
  for (Index i = 0; i < size(); ++i) {
    slab_[kCap][i] = node.free[i].cap;
    slab_[kWeight][i] = std::min<double>(node.free[i].weight, node.free[i].cap);
  }
}

void Workspace::balance(Index runs) {
  Wide* weights = packed(kWeight);
  const Wide* caps = packed(kCap);
  const auto left = static_cast<double>(runs);
  for (const bool everywhere : {false, true}) {
    const auto share = [&](Index j) {
      return everywhere ? caps[j] - weights[j] : smaller(caps[j] - weights[j], 4 * weights[j]);
    };
    Wide sums{}, shares{};
    for (Index j = 0; j < packs(); ++j) {
      sums += weights[j];
      shares += share(j);
    }
    const double sum = sum_of(sums), open = std::max(sum_of(shares), 1e-300);
    if (sum >= left * (1 - 1e-13)) {
      for (Index j = 0; sum > left * (1 + 1e-13) && j < packs(); ++j) weights[j] *= left / sum;
      return;
    }
    const double part = std::min((left - sum) / open, 1.0);
    for (Index j = 0; j < packs(); ++j) weights[j] = smaller(weights[j] + part * share(j), caps[j]);
    if (part < 1) return;
  }
}

// For any t, no runs gain more than t runs + sum cap (gain - t)+. That is convex in t, and its least value
// is found by crossing the tangents on either side.
Fill Workspace::fill_of(const Wide* caps, Index runs) const {
  if (runs == 0) return {};
  const Wide* gains = packed(kGain);
  // The runs of the candidates above t, and their gain. A gain that is NaN makes every total NaN.
  const auto above = [&](double margin) {
    Wide count{}, total{};
    for (Index j = 0; j < packs(); ++j) {
      const Wide taken = gains[j] > margin ? caps[j] : Wide{};
      count += taken;
      total += taken * gains[j];
    }
    return std::pair(sum_of(count), sum_of(total));
  };
  const auto left = static_cast<double>(runs);
  std::pair low = above(-kInfinity), high{0.0, 0.0};
  for (;;) {
    const double margin = (low.second - high.second) / (low.first - high.first);
    const std::pair middle = above(margin);
    if (middle.first == left || middle.first >= low.first || middle.first <= high.first) {
      return {middle.second + margin * (left - middle.first), margin};
    }
    (middle.first > left ? low : high) = middle;
  }
}

const std::vector<std::pair<Index, Index>>& Workspace::gather_front() {
  interchanges_.clear();
  Wide* idle = packed(kCurvature);
  Wide idles{}, weighted{};
  for (Index j = 0; j < packs(); ++j) {
    idle[j] = packed(kWeight)[j] > 0 ? Wide{} : smaller(packed(kCap)[j], spread(1));
    idles += idle[j];
    weighted += packed(kWeight)[j] > 0 ? spread(1) : Wide{};
  }
  const auto support = static_cast<Index>(sum_of(weighted));
  front_ = std::min((support + tuning::newcomers(support) + kWideLanes - 1) / kWideLanes, packs());
  if (front_ == packs()) return interchanges_;
  const Index end = front_ * kWideLanes;
  const bool all = sum_of(idles) <= static_cast<double>(end - support);
  const double least = all ? -kInfinity : fill_of(idle, end - support).margin;
  const double *weights = slab_[kWeight], *gains = slab_[kGain], *caps = slab_[kCap];
  const auto wanted = [&](Index i) { return weights[i] > 0 || (caps[i] > 0 && gains[i] > least); };
  // Ties may leave a newcomer out, but a weight always finds a place.
  for (Index inside = 0, outside = end; outside < size(); ++outside) {
    if (!wanted(outside)) continue;
    while (inside < end && wanted(inside)) ++inside;
    if (inside == end && !(weights[outside] > 0)) continue;
    const auto is_idle = [](double weight) { return !(weight > 0); };
    interchanges_.emplace_back(
        inside < end ? inside : std::find_if(weights, weights + end, is_idle) - weights, outside);
    slab_.swap_columns(interchanges_.back().first, outside);
  }
  return interchanges_;
}

}  // namespace phidesign::tree
