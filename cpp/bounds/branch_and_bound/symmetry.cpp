#include "bounds/branch_and_bound/symmetry.hpp"

#include <numeric>

#include "base/random.hpp"
#include "bounds/branch_and_bound/tree_tuning.hpp"

namespace phidesign::tree {
namespace {

Permutation identity(Index size) {
  Permutation result(size);
  std::iota(result.begin(), result.end(), 0);
  return result;
}

// `inner` is applied first.
Permutation composed(const Permutation& outer, Permutation inner) {
  for (auto& image : inner) image = outer[image];
  return inner;
}

// For each other candidate that the group can take this one to, a symmetry that does.
Group orbit_of(const Group& generators, Index candidate) {
  const Index size = length(generators[0]);
  Group orbit{identity(size)};
  std::vector<bool> seen(size);
  seen[candidate] = true;
  for (Index place = 0; place < length(orbit); ++place) {
    for (const Permutation& generator : generators) {
      const Index image = generator[orbit[place][candidate]];
      if (!seen[image]) orbit.push_back(composed(generator, orbit[place]));
      seen[image] = true;
    }
  }
  orbit.erase(orbit.begin());
  return orbit;
}

// Random symmetries, each followed by one that takes the candidate back (Schreier's lemma). They are very
// likely to generate the whole stabiliser, and a part of it would only prune less.
Group stabiliser_of(Group mixed, const Group& orbit, Index candidate) {
  const Index size = length(mixed[0]), count = std::max<Index>(length(mixed), tuning::kLeastGenerators);
  Random random(candidate);
  for (Index place = 0; length(mixed) < count; ++place) mixed.push_back(mixed[place]);
  for (Index step = 0; step < tuning::kMixingSteps * count; ++step) {
    const Index place = step % count;
    mixed[place] = composed(mixed[(place + 1 + random.below(count - 1)) % count], mixed[place]);
  }
  const Permutation unmoved = identity(size);
  Permutation inverse(size);
  Group found;
  for (Permutation& own : mixed) {
    for (const Permutation& other : orbit) {
      if (other[candidate] != own[candidate]) continue;
      for (Index i = 0; i < size; ++i) inverse[other[i]] = static_cast<std::uint16_t>(i);
      own = composed(inverse, own);
      break;
    }
    if (own != unmoved && std::find(found.begin(), found.end(), own) == found.end()) found.push_back(own);
  }
  return found;
}

std::shared_ptr<const Group> shared(Group group) {
  return group.empty() ? nullptr : std::make_shared<const Group>(std::move(group));
}

}  // namespace

Turn::~Turn() {
  std::shared_ptr<const Turn> last = std::move(before);
  while (last.use_count() == 1) last = std::shared_ptr<const Turn>(last->before);
}

std::pair<std::shared_ptr<const Turn>, std::shared_ptr<const Turn>> turns(
    const Branching& problem, const std::shared_ptr<const Turn>& before, Index candidate, Index runs) {
  const std::shared_ptr<const Group> group = before ? before->stabiliser : shared(problem.symmetries);
  const std::shared_ptr<const Group> orbit = group ? shared(orbit_of(*group, candidate)) : nullptr;
  const auto make = [&](bool left) {
    auto turn = std::make_shared<Turn>();
    turn->before = before;
    turn->candidate = candidate;
    turn->runs = runs;
    turn->left = left;
    turn->orbit = orbit;
    turn->stabiliser = left && orbit ? shared(stabiliser_of(*group, *orbit, candidate)) : group;
    return turn;
  };
  return {make(true), make(false)};
}

Index Dominance::image(Index candidate) const {
  for (auto link = chain_.rbegin(); link != chain_.rend(); ++link) candidate = (**link)[candidate];
  return candidate;
}

void Dominance::limit(Index candidate, Index most) {
  if (most_[candidate] <= most) return;
  most_[candidate] = most;
  needed_ = needed_ && held_[candidate] <= most;
  if (!*used_) return;
  Permutation whole(held_.size());
  for (Index i = 0; i < length(whole); ++i) whole[i] = static_cast<std::uint16_t>(image(i));
  (*used_)(whole);
}

// The symmetry in hand takes the left turns before this place on the path into the held runs.
void Dominance::walk(Index place) {
  for (; place < length(path_) && needed_ && looks_ < tuning::kMostLooks; ++place) {
    const Turn& turn = *path_[place];
    for (Index other = 0; turn.orbit && other < length(*turn.orbit); ++other) {
      const Permutation& step = (*turn.orbit)[other];
      const Index candidate = image(step[turn.candidate]);
      if (turn.left ? held_[candidate] < turn.runs : most_[candidate] < turn.runs) continue;
      chain_.push_back(&step);
      turn.left ? walk(place + 1) : limit(candidate, turn.runs - 1);
      chain_.pop_back();
    }
    looks_ += turn.orbit ? length(*turn.orbit) + 1 : 1;
    if (!turn.left) limit(image(turn.candidate), turn.runs - 1);
    if (turn.left && held_[image(turn.candidate)] < turn.runs) return;
  }
}

bool Dominance::apply(Node& node, const std::function<void(const Permutation&)>& used) {
  path_.clear();
  for (const Turn* turn = node.turn.get(); turn != nullptr; turn = turn->before.get()) path_.push_back(turn);
  std::reverse(path_.begin(), path_.end());
  // Left turns after the last right turn lead to no limit.
  while (!path_.empty() && path_.back()->left) path_.pop_back();
  std::fill(held_.begin(), held_.end(), 0);
  for (const Held& own : node.held) held_[own.candidate] += own.runs;
  most_ = held_;
  for (const Free& own : node.free) most_[own.candidate] += own.room;
  used_ = &used;
  looks_ = 0;
  needed_ = true;
  walk(0);
  work_ += tuning::kLookWork * (static_cast<double>(looks_) + static_cast<double>(held_.size()) / 8);
  for (Free& own : node.free)
    own.room = static_cast<std::int32_t>(most_[own.candidate] - held_[own.candidate]);
  return needed_;
}

}  // namespace phidesign::tree
