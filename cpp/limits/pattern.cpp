#include "limits/pattern.hpp"

#include <algorithm>
#include <utility>

namespace phidesign {
namespace {

// Each repeat differs from the run before it at its point. The differences are pure error, less as many as
// the effects take up.
Index missed_pure_error(const Pattern& pattern, const Indices& keys) {
  std::vector<std::pair<Index, Index>> runs;
  runs.reserve(pattern.earlier.size() + keys.size());
  for (const Indices* some : {&pattern.earlier, &keys}) {
    for (const Index key : *some) runs.emplace_back(key, length(runs));
  }
  std::sort(runs.begin(), runs.end());
  const Matrix& effects = pattern.effects;
  Matrix basis(effects.rows(), effects.rows() + 1);
  Index rank = 0, found = 0;
  for (Index place = 1; place < length(runs) && found < pattern.pure_error; ++place) {
    if (runs[place].first != runs[place - 1].first) continue;
    if (rank < effects.rows()) {
      auto left = basis.col(rank);
      left = effects.col(runs[place].second) - effects.col(runs[place - 1].second);
      for (Index known = 0; known < rank; ++known) left -= left.dot(basis.col(known)) * basis.col(known);
      if (left.squaredNorm() > 1e-14) {
        basis.col(rank++).normalize();
        continue;
      }
    }
    ++found;
  }
  return pattern.pure_error - found;
}

// Every block needs its whole share of the centre runs, and none counts for more than one beyond that.
Index missed_centres(const Indices& centres, const Indices& blocks, const Indices& keys) {
  Indices counts(1 + *std::max_element(blocks.begin(), blocks.end()));
  for (Index run = 0; run < length(keys); ++run)
    counts[blocks[run]] += std::find(centres.begin(), centres.end(), keys[run]) != centres.end() ? 1 : 0;
  const Index share = length(centres) / length(counts);
  Index lacking = 0, uncounted = length(centres);
  for (const Index count : counts) {
    lacking += std::max<Index>(share - count, 0);
    uncounted -= std::min(count, share + 1);
  }
  return std::max(lacking, uncounted);
}

}  // namespace

Index Pattern::misses(Indices keys) const {
  for (Index& key : keys) key = treatment(key);
  Index sum = pure_error > 0 ? missed_pure_error(*this, keys) : 0;
  for (const Indices& blocks : spread) sum += missed_centres(centres, blocks, keys);
  return sum;
}

}  // namespace phidesign
