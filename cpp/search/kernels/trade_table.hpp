#pragma once

#include "search/update/block_potential.hpp"

namespace phidesign {

// Ranks the trades of one run with each of some partners, where no factor is hard.
//
// Trading runs i and j is the update of one run, with d = u_j - u_i, r = r_i - r_j and Q_ii + Q_jj - 2 Q_ij.
// The partners' own forms are kept until the design changes, so that a trade takes four dot products to
// judge.
class TradeTable {
 public:
  TradeTable(const BlockedRuns& runs, const BlockPotential& potential)
      : runs_(&runs), potential_(&potential) {}

  // Takes all the runs as partners, or else some at random.
  void draw_partners(Random& random);
  [[nodiscard]] Index partner(Index place) const { return partners_[place]; }

  // The loss of a trade with each partner. Those above `most` may be infinite.
  void rank(Index run, double most, Vector& losses, double& work);

 private:
  // For S or P, a row for each partner: u'Su, u'Sr and r'Sr; and for the run in hand, d'Sd, d'Sr and r'Sr.
  struct Forms {
    Eigen::ArrayX3d own, traded;
  };

  void refresh(double& work);
  void trade(const Matrix& matrix, Forms& forms);

  const BlockedRuns* runs_;
  const BlockPotential* potential_;
  Indices partners_;
  Index version_ = kNone;
  Matrix rows_, scratch_;  // the partners' u', and then their r'
  Eigen::MatrixX2d run_, pulled_, crossed_;
  Forms plain_, weighted_;
};

}  // namespace phidesign
