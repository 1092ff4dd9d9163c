#pragma once

#include "search/kernels/move_table.hpp"
#include "search/landscape.hpp"
#include "search/moves/moves.hpp"
#include "search/update/criterion_tracker.hpp"

namespace phidesign {

// Moves that change one factor of one run, or a pair along a constraint.
//
// The table only ranks them. The chosen one is worked out in double precision, by Woodbury's identity as in
// Potential, but in the coordinates of the basis, where a move is sparse.
class Coordinates : public Moves {
 public:
  // `potential` has been reset to `z`, the information of `points`. A changed factor stays for about `tenure`
  // moves, and the walk ends once `work` passes `most_work`.
  Coordinates(const Landscape& landscape, Neighbourhood& neighbourhood, const Matrix& points, const Matrix& z,
              Potential potential, double tenure, double most_work, Random& random, double& work);

  Step step(double& work) override;

  // The points' own bytes.
  [[nodiscard]] const Indices& state() const override { return state_; }
  [[nodiscard]] Matrix points_of(const Indices& state) const;
  [[nodiscard]] Index size() const override { return points_.size(); }

  [[nodiscard]] bool feasible() const override { return true; }
  [[nodiscard]] double breach() const override { return 0; }
  [[nodiscard]] double log_surrogate() const override { return log_surrogate_; }
  double log_value(double record, double& work) override {
    return tracker_.log_value(log_surrogate_, record, work);
  }

 private:
  void take_potential();
  // The gain from the next move, whose run is to be at `trial_`; or NaN if it crosses the barrier.
  double propose();
  void accept(double gain);
  void update_inverses();
  bool refresh(bool factorise, double& work);
  void aspire();

  const Landscape* landscape_;
  Neighbourhood* neighbourhood_;
  Random* random_;
  Potential potential_;
  Matrix points_, elements_;
  Indices state_;
  double move_cost_, rescoring_cost_;
  CriterionTracker tracker_;
  Inverses inverses_;
  MoveTable table_;
  Bans bans_;
  Move next_;
  double tenure_, most_work_;
  double log_surrogate_ = 0, lowest_ = kInfinity, trace_ = 1;
  Index table_age_ = 0, inverse_age_ = 0;
  // Of the last proposal: the point, [A, P U], K and U'PU, for U = [added, removed].
  Vector trial_;
  Eigen::MatrixX4d columns_;
  Eigen::MatrixX2d mixes_;
  Eigen::Matrix2d core_, overlap_;
};

}  // namespace phidesign
