#include "problem/sparse/pattern.hpp"

#include <Eigen/OrderingMethods>
#include <Eigen/SparseCore>
#include <algorithm>

namespace phidesign::sparse {
namespace {

// A panel of so many columns stays in the cache while it updates those after it.
constexpr Index kWidestSupernode = 32;

// Calls `visit` with each column to the left of the diagonal in which a row of the factor has an entry: those
// on the paths up the elimination tree from its `neighbours`. It extends that tree of `parents`.
template <class Visit>
void walk_row(std::int32_t row, const Places& neighbours, Places& parents, Places& seen, const Visit& visit) {
  seen[row] = row;
  for (std::int32_t column : neighbours) {
    for (; seen[column] != row; column = parents[column]) {
      if (parents[column] < 0) parents[column] = row;
      seen[column] = row;
      visit(column);
    }
  }
}

}  // namespace

Pattern::Pattern(Rows given, Index width, bool centred, double most_entries, double most_work)
    : rows(std::move(given)), width(width), centred(centred), starts(width + 1, 1) {
  const std::vector<Places> neighbours = renumbered();
  Places parents(width, -1), seen(width, -1);
  entries = work = static_cast<double>(width);
  for (std::int32_t row = 0; row < width; ++row) {
    walk_row(row, neighbours[row], parents, seen, [&](Index column) {
      entries += 1;
      work += static_cast<double>(2 * starts[column + 1]++ + 1);
    });
    if (entries > most_entries || work > most_work) return;
  }
  starts[0] = 0;
  for (Index column = 0; column < width; ++column) starts[column + 1] += starts[column];
  below.resize(starts.back());
  Indices next(starts);
  std::fill(seen.begin(), seen.end(), -1);
  for (std::int32_t row = 0; row < width; ++row) {
    below[next[row]++] = row;
    walk_row(row, neighbours[row], parents, seen, [&](Index column) { below[next[column]++] = row; });
  }
  find_supernodes();
  place_pairs();
  fits = true;
}

// Gives each column the earlier ones with which it shares a row.
std::vector<Places> Pattern::renumbered() {
  std::vector<Eigen::Triplet<float, std::int32_t>> shared;
  shared.reserve(width + rows.size());
  for (std::int32_t column = 0; column < width; ++column) shared.emplace_back(column, column, 1);
  for (Index row = 0; row < rows.size(); ++row) {
    for (Index a = rows.starts[row]; a < rows.starts[row + 1]; ++a) {
      for (Index b = rows.starts[row]; b < a; ++b) {
        const auto [low, high] = std::minmax(rows.columns[a], rows.columns[b]);
        shared.emplace_back(high, low, 1);
      }
    }
  }
  Eigen::SparseMatrix<float, Eigen::ColMajor, std::int32_t> lower(width, width);
  lower.setFromTriplets(shared.begin(), shared.end());
  shared = {};
  Eigen::PermutationMatrix<Eigen::Dynamic, Eigen::Dynamic, std::int32_t> permutation;
  Eigen::AMDOrdering<std::int32_t>()(lower.selfadjointView<Eigen::Lower>(), permutation);
  order.assign(permutation.indices().begin(), permutation.indices().end());
  Places place(width);
  for (std::int32_t column = 0; column < width; ++column) place[order[column]] = column;
  for (std::int32_t& column : rows.columns) column = place[column];
  std::vector<Places> neighbours(width);
  for (Index column = 0; column < width; ++column) {
    for (decltype(lower)::InnerIterator entry(lower, column); entry; ++entry) {
      const auto [low, high] = std::minmax(place[entry.row()], place[column]);
      if (low < high) neighbours[high].push_back(low);
    }
  }
  return neighbours;
}

// A graph's last node is its ground, and so stands alone.
void Pattern::find_supernodes() {
  supernode_of.resize(width);
  for (Index column = 0; column < width; ++column) {
    const bool joins = column > 0 && column < rank() && column - supernodes.back() < kWidestSupernode &&
                       height(column - 1) == height(column) + 1 && below[starts[column - 1] + 1] == column;
    if (!joins) supernodes.push_back(column);
    supernode_of[column] = static_cast<std::int32_t>(length(supernodes) - 1);
  }
  supernodes.push_back(width);
}

void Pattern::place_pairs() {
  for (Index row = 0; row < rows.size(); ++row) {
    for (Index a = rows.starts[row]; a < rows.starts[row + 1]; ++a) {
      for (Index b = rows.starts[row]; b <= a; ++b) {
        const auto [low, high] = std::minmax(rows.columns[a], rows.columns[b]);
        const auto found =
            std::lower_bound(below.begin() + starts[low], below.begin() + starts[low + 1], high);
        pairs.push_back(static_cast<std::int32_t>(found - below.begin()));
      }
    }
  }
}

}  // namespace phidesign::sparse
