#include <map>
#include <utility>

#include "bounds/pricing/subdivision.hpp"

namespace phidesign {
namespace {

// No simplex is halved more often than this. The caller allows for the rounding of so many halvings.
constexpr Index kMostHalvings = 200;
// Nominal seconds for each coefficient of a simplex that is halved.
constexpr double kHalvingCost = 5e-9;

class SimplexTree {
 public:
  SimplexTree(const Simplices& simplices, ScoreBound& bound)
      : bound_(&bound),
        halves_(simplices.coefficients.rows(), 2 * kMostHalvings),
        crossings_(simplices.powers.size()) {
    std::map<Indices, Index> places;
    for (const Indices& powers : simplices.powers) places.emplace(powers, length(places));
    for (Index second = 0; second < length(simplices.powers.front()); ++second) {
      for (Index first = 0; first < second; ++first) add_edge(first, second, places);
    }
  }

  double explore(const VectorView& values, Index depth) {
    const double top = values.maxCoeff();
    if (top <= bound_->goal() || depth == kMostHalvings || bound_->spent()) return top;
    const Index edge = loosest(values, std::find(values.begin(), values.end(), top) - values.begin());
    if (edge == kNone) {
      // The largest coefficient is at a vertex, so the polynomial has that value.
      bound_->reached = top;
      return top;
    }
    halve(values, edges_[edge], depth);
    const double lower = explore(halves_.col(2 * depth), depth + 1);
    return std::max(lower, explore(halves_.col(2 * depth + 1), depth + 1));
  }

 private:
  // The places of the coefficients on each line that is parallel to an edge.
  using Edge = std::vector<Indices>;

  // A coefficient's two neighbours along an edge, and the product of its powers at that edge's ends.
  struct Crossing {
    Index edge, before, after;
    double weight;
  };

  void add_edge(Index first, Index second, const std::map<Indices, Index>& places) {
    Edge edge;
    for (const auto& start : places) {
      if (start.first[second] > 0) continue;
      Indices line;
      for (Indices powers = start.first; powers[first] >= 0; --powers[first], ++powers[second])
        line.push_back(places.at(powers));
      for (Index step = 1; step + 1 < length(line); ++step) {
        const auto weight = static_cast<double>(step * (length(line) - 1 - step));
        crossings_[line[step]].push_back({length(edges_), line[step - 1], line[step + 1], weight});
      }
      if (length(line) > 1) edge.push_back(std::move(line));
    }
    edges_.push_back(std::move(edge));
  }

  // A coefficient is above the polynomial by about the sum of these weighted second differences.
  [[nodiscard]] Index loosest(const VectorView& values, Index place) const {
    Index chosen = kNone;
    double most = -1;
    for (const auto& [edge, before, after, weight] : crossings_[place]) {
      const double looseness = weight * (2 * values(place) - values(before) - values(after));
      if (looseness > most) {
        most = looseness;
        chosen = edge;
      }
    }
    return chosen;
  }

  // De Casteljau's rule along each line. The upper half is what its averaging leaves in place.
  void halve(const VectorView& values, const Edge& edge, Index depth) {
    auto lower = halves_.col(2 * depth), upper = halves_.col(2 * depth + 1);
    lower = upper = values;
    for (const Indices& line : edge) {
      for (Index left = length(line) - 1; left > 0; --left) {
        for (Index step = 0; step < left; ++step)
          upper(line[step]) = (upper(line[step]) + upper(line[step + 1])) / 2;
        lower(line[length(line) - left]) = upper(line[0]);
      }
    }
    bound_->work += 5e-8 + kHalvingCost * static_cast<double>(values.size());
  }

  ScoreBound* bound_;
  Matrix halves_;  // two columns for each depth
  std::vector<Edge> edges_;
  std::vector<std::vector<Crossing>> crossings_;  // for each coefficient
};

}  // namespace

void subdivide(const Simplices& simplices, ScoreBound& bound) {
  SimplexTree tree(simplices, bound);
  const MatrixView& roots = simplices.coefficients;
  bound.close_in(roots.cols(), [&](Index root) { return tree.explore(roots.col(root), 0); });
}

}  // namespace phidesign
