#include "search/starts/starts.hpp"

#include <algorithm>
#include <iterator>
#include <utility>

#include "rounding/loop.hpp"
#include "search/tuning/settings.hpp"

namespace phidesign {
namespace {

// Mostly by the relaxation's weights.
Index draw_candidate(const Shortlist& shortlist, Random& random) {
  const SplitWeights& split = shortlist.split;
  const Index any = random.below(shortlist.size());
  if (split.size() == 0 || random.uniform() >= tuning::kWeightedKickChance) return any;
  const auto& sums = split.add_sums;
  const double position = random.uniform() * sums.back();
  return split.origin[std::upper_bound(sums.begin(), sums.end() - 1, position) - sums.begin()];
}

}  // namespace

Indices fresh_start(const Problem& problem, StartKind kind, const ExchangeParameters& parameters,
                    Random& random, const StopToken& stop) {
  const Shortlist& shortlist = *problem.list;
  const SplitWeights& split = shortlist.split;
  // The loop restores every direction of X, and a target may need only some. It is for single rows.
  if (kind == StartKind::kExchangeLoop && problem.criterion().nuisance == 0 && !problem.bundled()) {
    return run_exchange(split, problem.criterion(), parameters, Random(random.bits()), false, stop).runs;
  }
  if (kind != StartKind::kUniform) {
    Indices runs = split.fixed;
    for (Index j = 0; j < split.size(); ++j) {
      if (random.uniform() < split.weights(j)) runs.push_back(split.origin[j]);
    }
    return runs;
  }
  Indices runs;
  Indices room = shortlist.caps;
  for (Index draw = 0; draw < 2 * problem.k && length(runs) < problem.k; ++draw) {
    const Index candidate = random.below(shortlist.size());
    if (room[candidate]-- > 0) runs.push_back(candidate);
  }
  return runs;
}

Indices kick(const Shortlist& shortlist, Indices runs, Random& random) {
  Indices room = shortlist.room(runs);
  random.shuffle(runs);
  const Index count = std::min(length(runs), 2 + random.below(tuning::kick_range(length(runs))));
  for (Index slot = 0; slot < count; ++slot) {
    const Index candidate = draw_candidate(shortlist, random);
    if (room[candidate] <= 0) continue;
    --room[candidate];
    ++room[std::exchange(runs[slot], candidate)];
  }
  return runs;
}

void resize_at_random(const Shortlist& shortlist, Indices& runs, Index size, Random& random) {
  random.shuffle(runs);
  runs.resize(std::min(length(runs), size));
  Indices room = shortlist.room(runs);
  while (length(runs) < size) {
    Index candidate = draw_candidate(shortlist, random);
    for (Index tried = 0; room[candidate] <= 0; candidate = (candidate + 1) % shortlist.size()) {
      if (++tried > shortlist.size()) return;
    }
    --room[candidate];
    runs.push_back(candidate);
  }
}

Indices recombine(const Indices& first, const Indices& second, Random& random) {
  Indices runs;
  Indices rest;
  std::set_intersection(first.begin(), first.end(), second.begin(), second.end(), std::back_inserter(runs));
  std::set_symmetric_difference(first.begin(), first.end(), second.begin(), second.end(),
                                std::back_inserter(rest));
  random.shuffle(rest);
  runs.insert(runs.end(), rest.begin(), rest.begin() + length(rest) * random.below(3) / 2);
  return runs;
}

}  // namespace phidesign
