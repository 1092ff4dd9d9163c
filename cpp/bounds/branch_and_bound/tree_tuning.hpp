#pragma once

// The settings of the branch and bound. They change how soon a proof ends, and never its truth.

#include <algorithm>

#include "base/types.hpp"

namespace phidesign::tree::tuning {

// Work is counted in multiplications, and in as many for what else takes as long.
constexpr double kSecondsForWork = 6.5e-11, kLookWork = 30;

inline double node_work(Index size) { return static_cast<double>(8000 + 80 * size); }
inline double step_work(Index size, Index limits) {
  return static_cast<double>((400 + 5 * size) * (1 + 2 * limits));
}
inline double spectrum_work(Index size) {
  return static_cast<double>(20000 + size * size * (800 + 40 * size));
}

// A round deals the open nodes into shares. They are short at first, so that there are soon nodes for all
// threads. They are fewer when little work is left, and as the open nodes near the limit on their memory.
constexpr Index kMostOpenBytes = 256U << 20U;

inline double share_work(double so_far) { return std::clamp(so_far / 200, 1e-4, 3e-3); }
inline Index shares(Index bytes, double affordable) {
  return bytes < kMostOpenBytes / 4 ? static_cast<Index>(std::clamp(affordable, 2.0, 64.0)) : 2;
}

// A node is branched on once its own gap is this share of what pruning lacks, or after so many Newton steps,
// or so many nominal seconds.
inline double settled_share(Index depth) { return depth == 0 ? 0.02 : 0.6; }
inline Index most_rounds(Index depth, Index width) { return (depth == 0 ? 60 : 10) + width / 4; }
constexpr double kMostNodeSeconds = 0.5;

// A Newton step takes the candidates that have weight, and so many others.
inline Index newcomers(Index support) { return 12 + support / 8; }
// The step is solved to this gap, from a model that is so far from the cutoff and had this gap at first. The
// trial of a branch is so many times looser.
inline double step_tolerance(double distance, double first) {
  return std::max(0.5 * std::min(distance, first), 0.03 * first);
}
constexpr double kTrialLooseness = 4;
inline Index most_steps(Index size, bool limited) {
  return std::min<Index>(100 + 4 * size, 1000) * (limited ? 2 : 1);
}
// So many entries of a Newton step's Hessian are stored.
constexpr Index kMostColumnEntries = 1'000'000;

// The penalty on a limit beside the curvature of a run, and the steps between renewals of its price.
constexpr double kPenalty = 1;
constexpr Index kStepsForPrices = 8;
// Water-filled eigenvalues have no curvature among themselves. They are given this much.
constexpr double kFilledDamping = 0.02;
// A candidate that scores so much holds up a direction that the weights miss. It is given this weight.
constexpr double kWeakScore = 10, kLiftedWeight = 0.3;

// Candidates are ranked for a branch by their curvature times this, for the fractional part of their weight.
inline double branch_merit(double part) { return part * (1 - part) * (2 + part); }
// Up to so many branches are tried: about as many as it will take to prune, and more where a node is
// dear. A side's rise counts as this share of the way to the cutoff at least.
constexpr Index kMostTrials = 16;
inline double trials(double branches, bool dear) { return dear ? 2 * branches : branches; }
constexpr double kLeastRise = 0.05;

// For D, whether the bound that knows the rank is worth its eigenvalues, with so many of k runs left.
inline bool rank_pays(Index left, Index k, Index width) {
  return k < width || 20 * left < std::max(28 * width - 12 * k, 11 * width);
}

// A stabiliser has so many generators at least, each mixed so often. A node looks at so many images at most.
constexpr Index kLeastGenerators = 10, kMixingSteps = 6, kMostLooks = 20'000;

}  // namespace phidesign::tree::tuning
