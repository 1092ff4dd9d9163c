#pragma once

// What the swap search does differently where a run is one row, and where it is a bundle of rows or has a row
// under each of several scenarios. Windows, walks, penalties and tasks are the same for both.

#include "search/cost.hpp"
#include "search/kernels/bundle_table.hpp"
#include "search/tuning.hpp"
#include "search/update/bundle_tracker.hpp"
#include "search/update/criterion_tracker.hpp"

namespace phidesign {

struct SingleRows {
  using Potential = phidesign::Potential;
  using Table = SwapTable;
  using Tracker = CriterionTracker;
  using Evaluator = SwapEvaluator;

  static Potential distant(const Shortlist& shortlist, const Matrix& z, double sharpness, double ridge) {
    return Potential(distant_surrogate(shortlist.criterion, z, sharpness, ridge));
  }
  static Potential local(const Shortlist& shortlist, const Matrix& z, double sharpness, double ridge) {
    return Potential(local_surrogate(shortlist.criterion, z, sharpness, ridge));
  }
  static Table table(const Shortlist& /*shortlist*/, const Matrix& points, const Indices& slots) {
    return {points, slots};
  }
  static Tracker tracker(const Shortlist& shortlist, const Matrix& z, const Potential& potential,
                         double move_cost) {
    return {shortlist.criterion, z, potential.log_value(), move_cost};
  }
  static std::vector<float> best_changes(const Shortlist& shortlist, const Indices& runs,
                                         const Potential& potential) {
    return Table::best_changes(shortlist.packed, shortlist.points(Eigen::all, runs), potential);
  }
  static double build_cost(const Shortlist& shortlist, Index slots, Index columns, bool determinant) {
    return cost::build(shortlist.dimension(), slots, columns, determinant);
  }
  static double move_cost(const Shortlist& shortlist, Index slots, Index columns, bool determinant) {
    return cost::move(shortlist.dimension(), slots, columns, determinant);
  }
};

struct Bundles {
  using Potential = BundlePotential;
  using Table = BundleTable;
  using Tracker = BundleTracker;
  using Evaluator = BundleEvaluator;

  static Potential distant(const Shortlist& shortlist, const Matrix& z, double sharpness, double ridge) {
    return {shortlist, distant_surrogate, z, sharpness, ridge};
  }
  static Potential local(const Shortlist& shortlist, const Matrix& z, double sharpness, double ridge) {
    const bool own = is_own_surrogate(shortlist.criterion);
    return {shortlist, own ? distant_surrogate : local_surrogate, z, sharpness, ridge};
  }
  static Table table(const Shortlist& shortlist, const Matrix& points, const Indices& slots) {
    return {shortlist, points, slots};
  }
  static Tracker tracker(const Shortlist& shortlist, const Matrix& z, const Potential& potential,
                         double /*move_cost*/) {
    return {shortlist, z, potential};
  }
  static std::vector<float> best_changes(const Shortlist& shortlist, const Indices& runs,
                                         const Potential& potential) {
    return Table::best_changes(shortlist, runs, potential);
  }
  static double build_cost(const Shortlist& shortlist, Index slots, Index columns, bool determinant) {
    return scan_cost(shortlist, slots, columns, determinant) +
           cost::in_each(length(shortlist.scenarios),
                         cost::bundle_build(shortlist.dimension(), shortlist.depth, columns, determinant));
  }
  static double move_cost(const Shortlist& shortlist, Index slots, Index columns, bool determinant) {
    return scan_cost(shortlist, slots, columns, determinant) +
           cost::in_each(length(shortlist.scenarios),
                         cost::bundle_follow(shortlist.dimension(), shortlist.depth, columns, determinant));
  }

 private:
  static double scan_cost(const Shortlist& shortlist, Index slots, Index columns, bool determinant) {
    const Index scanned = std::min(slots, tuning::kScannedSlots);
    return 2e-6 + cost::in_each(length(shortlist.scenarios),
                                cost::bundle_scan(shortlist.dimension(), shortlist.depth, scanned, columns,
                                                  determinant));
  }
};

}  // namespace phidesign
