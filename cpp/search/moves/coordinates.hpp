#pragma once

#include "search/kernels/move_table.hpp"
#include "search/moves/moves.hpp"
#include "search/update/tracker.hpp"

namespace phidesign {

// Moves that change one factor of one run, or a pair along a constraint.
//
// The table only ranks them. The information works out the chosen one in double precision.
class Coordinates : public Moves {
 public:
  // `information` has been reset to `z`, the information of `points`. A changed factor stays for about
  // `tenure` moves, and the walk ends once `work` passes `most_work`.
  Coordinates(const Problem& problem, Neighbourhood& neighbourhood, const Matrix& points, const Matrix& z,
              Information& information, double tenure, double most_work, Random& random, double& work);

  Step step(double& work) override;

  // The points' own bytes.
  [[nodiscard]] const Indices& state() const override { return state_; }
  [[nodiscard]] Matrix points_of(const Indices& state) const;

  [[nodiscard]] double log_surrogate() const override { return information_->log_value(); }
  double log_value(double record, double& work) override {
    return tracker_.log_value(log_surrogate(), record, work);
  }

 private:
  void accept();
  bool refresh(bool factorise, double& work);
  void aspire();

  const Problem* problem_;
  Neighbourhood* neighbourhood_;
  Random* random_;
  Information* information_;
  Matrix points_, elements_;
  Indices state_;
  double move_cost_, rescoring_cost_;
  Tracker tracker_;
  MoveTable table_;
  Bans bans_;
  Move next_;
  double tenure_, most_work_;
  double lowest_ = kInfinity;
  Index table_age_ = 0, inverse_age_ = 0;
  Vector trial_;  // the point of the last proposal
};

}  // namespace phidesign
