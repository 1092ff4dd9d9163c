#pragma once

// The search counts its work in nominal seconds, worked out from sizes alone, so that it stops at the same
// point on every machine and any number of threads. The constants were fitted on a 2 GHz core with AVX-512.

#include <algorithm>

#include "search/problem.hpp"
#include "search/tuning/settings.hpp"

namespace phidesign::cost {

// One factorisation of a d x d matrix: Cholesky with its inverse, or the eigenvalues.
inline double factorisation(Index dimension) {
  const auto d = static_cast<double>(dimension);
  return 2e-6 + 3e-8 * d * d + 6e-10 * d * d * d;
}

// The criterion from a design's runs, a Cholesky test of it against a record, and setting up a surrogate.
inline double fresh_value(Index dimension) { return 2 * factorisation(dimension); }
inline double record_test(Index dimension) { return factorisation(dimension) / 8; }
inline double surrogate(Index dimension) { return 3 * factorisation(dimension); }

// The criterion after one swap, by trace powers or else by a spectrum.
inline double evaluation(Index dimension, bool trace_powers) {
  return factorisation(dimension) * (trace_powers ? 0.1 : 1);
}

// Updating and scanning a swap table. A trace needs two tables and a determinant one.
inline double move(const Problem& problem, Index slots, Index columns, bool determinant) {
  const Index d = problem.dimension();
  const auto entries = static_cast<double>(columns * (slots + d));
  return 1e-6 + (determinant ? 1 : 2) * (1.7e-10 * entries + 1e-9 * static_cast<double>(d * d));
}

// What so many budgets and quotas add to that.
inline double penalties(Index slots, Index columns, Index limits) {
  return static_cast<double>((1 + limits) * slots) * (1e-8 + 1e-10 * static_cast<double>(columns));
}

// Filling a swap table afresh.
inline double build(const Problem& problem, Index slots, Index columns, bool determinant) {
  const Index d = problem.dimension();
  const auto products = static_cast<double>(columns * (slots + d) * d);
  return 1e-5 + 2 * factorisation(d) + (determinant ? 1 : 2) * 4e-11 * products;
}

// One step of the last descent makes its surrogate anew, besides its table.
inline double descent_step(Index dimension) { return 8 * factorisation(dimension); }

inline double in_each(const Problem& problem, double seconds) {
  return static_cast<double>(problem.parts.size()) * seconds;
}

// What any aims add to one value of the criterion, and what climbing to their peaks does.
inline double aims(const Problem& problem) {
  const auto d = static_cast<double>(problem.dimension());
  double sum = 0;
  for (const Aim& aim : problem.criterion().aims) {
    const auto rows = static_cast<double>(aim.functions.rows()),
               columns = static_cast<double>(aim.functions.cols());
    const bool spectral =
        aim.kind == Aim::Kind::kSymmetric || (aim.kind == Aim::Kind::kPower && aim.order != 1);
    sum += 3e-7 + (1e-8 + 6e-11 * d * rows) * columns + (spectral ? factorisation(aim.functions.cols()) : 0);
  }
  return in_each(problem, sum);
}

inline double climbing(const Problem& problem) {
  const auto width = static_cast<double>(problem.width());
  double points = 0;
  for (const Aim& aim : problem.criterion().aims) points += static_cast<double>(aim.points.cols());
  return points * (1e-6 + 1e-7 * width + 6e-10 * width * width);
}

// Judging an edit by the criterion itself.
inline double judgement(const Problem& problem) {
  const Criterion& criterion = problem.criterion();
  const auto d = static_cast<double>(problem.dimension());
  if (criterion.is_aliasing())
    return 5e-7 + 8e-10 * d * static_cast<double>(4 + criterion.aims.front().functions.rows());
  return aims(problem) + in_each(problem, factorisation(problem.dimension()) / 4 + 8e-10 * d * d);
}

// Counting how far a design misses the pattern.
inline double misses(const Problem& problem) {
  const Pattern& pattern = problem.pattern;
  const Index runs = problem.k + length(pattern.earlier), effects = pattern.effects.rows();
  const Index steps = runs + effects * (effects + pattern.pure_error) / 2;
  return pattern.counted() ? 2e-7 + 2e-8 * static_cast<double>(steps) : 0;
}

// For bundles: scanning the swaps of some slots; and that after following a swap, or filling the table.
inline double bundle_scan(const Problem& problem, Index slots, Index columns, bool determinant) {
  const auto d = static_cast<double>(problem.dimension()), r = static_cast<double>(problem.depth);
  const double swap = 3e-10 + (problem.depth > 3 ? 5e-11 : 2.5e-11) * r * r * (d + 2 * r);
  const auto scanned = static_cast<double>(std::min(slots, tuning::kScannedSlots) + 1);
  return 2e-6 + in_each(problem, (determinant ? 1 : 2) * scanned *
                                     (1e-8 + 1e-10 * r * d * d + swap * static_cast<double>(columns)));
}

inline double bundle_move(const Problem& problem, Index slots, Index columns, bool determinant) {
  const auto d = static_cast<double>(problem.dimension()), r = static_cast<double>(problem.depth);
  const double following = (determinant ? 1 : 2.5) * 2 * r *
                           (4e-8 + 3e-10 * d * d + 4e-11 * r * (d + r) * static_cast<double>(columns));
  return bundle_scan(problem, slots, columns, determinant) + in_each(problem, following);
}

inline double bundle_build(const Problem& problem, Index slots, Index columns, bool determinant) {
  const Index d = problem.dimension(), r = problem.depth;
  const auto products = static_cast<double>(columns * r * d * (d + r + 20));
  return bundle_scan(problem, slots, columns, determinant) +
         in_each(problem, factorisation(d) + (determinant ? 1 : 2) * 4e-11 * products);
}

// Setting up a task for a design of this size. A fresh start runs the exchange loop.
inline double start(Index dimension, Index size, bool fresh) {
  return 2e-5 + (fresh ? 20 : 8) * factorisation(dimension) +
         static_cast<double>(size) * (3e-7 + 2e-8 * static_cast<double>(dimension));
}

// Adding or dropping so many runs, each chosen among so many columns.
inline double resize(Index dimension, Index steps, Index columns) {
  return static_cast<double>(columns * steps) * (1e-8 + 5e-10 * static_cast<double>(dimension));
}

// Choosing a window from a short list of so many candidates, apart from any ranking of them.
inline double window(Index dimension, Index size, Index candidates) {
  return 2e-8 * static_cast<double>(candidates) + 1e-10 * static_cast<double>(size * dimension * dimension);
}

// Following tr Y^-p through one swap.
inline double trace_powers(Index dimension, double p) {
  return 5e-7 + 1e-9 * p * static_cast<double>(dimension * dimension);
}

// The search over coordinates. A run has so many `moves`, which change so many `entries` in all.

// From a design's points to a factorisation of its information, and setting up a task.
inline double whitening(Index dimension, Index runs) {
  const auto d = static_cast<double>(dimension);
  return 3e-6 + 1.5e-8 * d * d + 1.5e-10 * d * d * (d + static_cast<double>(runs));
}
// Taking so many crossing effects from so many runs, and working out those of so many panels.
inline double crossing(Index elements, Index effects, Index runs) {
  return effects > 0 ? static_cast<double>(runs) * (2e-8 + 1.5e-10 * static_cast<double>(elements * effects))
                     : 0;
}
inline double crossing_effects(const Problem& problem, Index panels) {
  const Index effects = problem.units.crossed();
  if (effects == 0) return 0;
  const Index runs = problem.k / problem.units.panels.count();
  return static_cast<double>(panels) *
         in_each(problem, crossing(problem.width() + effects, effects, runs) + whitening(effects, 0) / 2);
}
inline double information(const Problem& problem) {
  return in_each(problem, whitening(problem.dimension(), problem.k * problem.depth)) +
         crossing_effects(problem, problem.units.panels.count());
}
inline double task(const Problem& problem) { return 1e-5 + information(problem); }

// Working out one run's moves, and asking the caller's functions about them.
inline double visit(Index moves, Index entries) {
  return 5e-8 * static_cast<double>(moves) + 3e-9 * static_cast<double>(entries);
}
constexpr double kCallback = 5e-4;

inline double coordinate_move(Index elements, Index runs, Index moves, Index entries, bool determinant) {
  const auto table = static_cast<double>((runs + 4) * (entries + elements + 8 * moves));
  const auto forms = static_cast<double>(entries * entries) / static_cast<double>(moves);
  const double updates = 1.2e-10 * table + 4e-10 * forms + 3.5e-10 * static_cast<double>(elements * elements);
  return 6e-7 + visit(moves, entries) + (determinant ? 1 : 2) * updates;
}

inline double rescoring(Index elements, Index runs, Index moves, Index entries, bool determinant) {
  const Index products = runs * (elements * elements + entries * entries / moves);
  return (determinant ? 1 : 2) * (1e-5 + 8e-11 * static_cast<double>(products));
}

// Annealing: drawing an edit, ranking one run's moves, and an update with so many `columns`.
constexpr double kDraw = 3e-7;

inline double block_visit(Index elements, Index moves, Index entries, bool determinant) {
  const auto forms = static_cast<double>(entries * entries) / static_cast<double>(moves);
  const double pulls = 1e-10 * static_cast<double>(elements * elements);
  return 1e-7 + visit(moves, entries) / 2 + (determinant ? 1 : 2) * (pulls + 2.5e-10 * forms);
}

inline double interchange_forms(Index elements, Index partners, bool determinant) {
  const auto entries = static_cast<double>(partners * elements);
  return 2e-9 * entries +
         (determinant ? 1 : 2) * (5e-7 + entries * (1e-9 + 2e-10 * static_cast<double>(elements)));
}

inline double interchange_visit(Index elements, Index partners, bool determinant) {
  const auto products = static_cast<double>(elements * (elements + 2 * partners));
  return 8e-9 * static_cast<double>(partners) + (determinant ? 1 : 2) * (2e-7 + 2.5e-10 * products);
}

inline double block_update(Index elements, Index columns, bool determinant) {
  return (determinant ? 1 : 2) * (1e-7 + 1.2e-10 * static_cast<double>(columns * elements * elements));
}

inline double block_proposal(Index elements, Index columns, Index runs, bool determinant) {
  const auto size = static_cast<double>(columns);
  const double solving = columns > 2 ? 1.5e-6 + 3e-8 * size * size + 3e-10 * size * size * size : 0;
  return block_update(elements, columns, determinant) + solving + 3e-9 * static_cast<double>(runs * elements);
}

// A proposal with so many `columns` for bundles. Each has its `own` among the `effects` that are eliminated.
inline double loaded_proposal(const Problem& problem, Index columns, Index own, Index effects,
                              bool determinant) {
  const Index products = columns * (problem.width() + 4) * (problem.width() + 2 * columns);
  const auto rotations = static_cast<double>(columns * own);
  return in_each(problem,
                 1e-7 + (determinant ? 1 : 2) * 1.5e-10 * static_cast<double>(products) +
                     rotations * (1e-8 + 2e-10 * static_cast<double>(effects + 2 * problem.width())));
}

// Working out the effects again, once so many bundles have changed in so many panels.
inline double absorbing(const Problem& problem, Index runs, Index panels) {
  const Units& units = problem.units;
  const Index moved = units.nests.empty() ? 0 : runs + problem.k / units.nests.front().count();
  return in_each(problem, 1e-9 * static_cast<double>(moved * problem.depth * (problem.width() + 10))) +
         2 * crossing_effects(problem, panels);
}

// The criterion's gradient in so many settings. Some criteria need a spectrum for it.
inline double gradient(Index dimension, Index settings, Index runs, bool spectrum) {
  return 2 * whitening(dimension, runs) + 1e-8 * static_cast<double>(2 * settings + runs * dimension) +
         (spectrum ? 3 * factorisation(dimension) : 0);
}

// A projection's sweeps. The cost of a gradient allows for the first two.
inline double sweeps(Index factors, Index count) {
  return 2e-8 * static_cast<double>(factors * std::max<Index>(count - 2, 0));
}

}  // namespace phidesign::cost
