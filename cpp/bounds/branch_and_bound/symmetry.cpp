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
  for (Permutation& symmetry : mixed) {
    for (const Permutation& other : orbit) {
      if (other[candidate] != symmetry[candidate]) continue;
      for (Index i = 0; i < size; ++i) inverse[other[i]] = static_cast<std::uint16_t>(i);
      symmetry = composed(inverse, symmetry);
      break;
    }
    if (symmetry != unmoved && std::count(found.begin(), found.end(), symmetry) == 0)
      found.push_back(symmetry);
  }
  return found;
}

std::shared_ptr<const Group> shared(Group group) {
  return group.empty() ? nullptr : std::make_shared<const Group>(std::move(group));
}

}  // namespace

Decision::~Decision() {
  std::shared_ptr<const Decision> last = std::move(parent);
  while (last.use_count() == 1) last = std::shared_ptr<const Decision>(last->parent);
}

std::pair<std::shared_ptr<const Decision>, std::shared_ptr<const Decision>> decisions(
    const Branching& problem, const std::shared_ptr<const Decision>& parent, Index candidate, Index runs) {
  const std::shared_ptr<const Group> group = parent ? parent->stabiliser : shared(problem.symmetries);
  const std::shared_ptr<const Group> orbit = group ? shared(orbit_of(*group, candidate)) : nullptr;
  const auto make = [&](bool left) {
    auto decision = std::make_shared<Decision>();
    decision->parent = parent;
    decision->candidate = candidate;
    decision->runs = runs;
    decision->left = left;
    decision->orbit = orbit;
    decision->stabiliser = left && orbit ? shared(stabiliser_of(*group, *orbit, candidate)) : group;
    return decision;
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
  needed_ = needed_ && least_[candidate] <= most;
  if (used_ == nullptr) return;
  Permutation& whole = used_->emplace_back(size_);
  for (Index i = 0; i < length(whole); ++i) whole[i] = static_cast<std::uint16_t>(image(i));
}

// The symmetry in hand takes the left decisions before this place on the path into the fixed runs.
void Dominance::walk(Index place) {
  for (; place < length(path_) && needed_ && looks_ < tuning::kMostLooks; ++place) {
    const Decision& decision = *path_[place];
    for (Index other = 0; decision.orbit && other < length(*decision.orbit); ++other) {
      const Permutation& step = (*decision.orbit)[other];
      const Index candidate = image(step[decision.candidate]);
      if (decision.left ? least_[candidate] < decision.runs : most_[candidate] < decision.runs) continue;
      chain_.push_back(&step);
      decision.left ? walk(place + 1) : limit(candidate, decision.runs - 1);
      chain_.pop_back();
    }
    looks_ += decision.orbit ? length(*decision.orbit) + 1 : 1;
    if (!decision.left) limit(image(decision.candidate), decision.runs - 1);
    if (decision.left && least_[image(decision.candidate)] < decision.runs) return;
  }
}

bool Dominance::apply(Node& node, Group* used) {
  path_.clear();
  for (const Decision* decision = node.decision.get(); decision != nullptr; decision = decision->parent.get())
    path_.push_back(decision);
  std::reverse(path_.begin(), path_.end());
  // Left decisions after the last right decision lead to no limit.
  while (!path_.empty() && path_.back()->left) path_.pop_back();
  node.ranges(size_, least_, most_);
  used_ = used;
  looks_ = 0;
  needed_ = true;
  walk(0);
  work_ += tuning::kLookWork * (static_cast<double>(looks_) + static_cast<double>(size_) / 8);
  for (Free& variable : node.free)
    variable.cap = static_cast<std::int32_t>(most_[variable.candidate] - least_[variable.candidate]);
  return needed_;
}

}  // namespace phidesign::tree
