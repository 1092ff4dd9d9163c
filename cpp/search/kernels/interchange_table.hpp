#pragma once

#include "search/kernels/step_table.hpp"

namespace phidesign {

// Ranks the interchanges of one plain run with each of some partners, where no factor is hard.
//
// Interchanging runs i and j is one run's update, with d = u_j - u_i, r = r_i - r_j and Q_ii + Q_jj - 2 Q_ij.
// The partners' forms are kept until the design changes, so that each takes four dot products to judge.
class InterchangeTable {
 public:
  explicit InterchangeTable(const Edits& edits) : edits_(&edits) {}

  // Takes all the runs as partners, or else so many at random.
  void draw_partners(Index most, Random& random);
  [[nodiscard]] Index partners() const { return length(partners_); }
  [[nodiscard]] Index partner(Index place) const { return partners_[place]; }

  // For when the information is made anew.
  void forget() { version_ = kNone; }

  // The loss of an interchange with each partner. Those above `most` may be infinite.
  void rank(const Information& information, Index run, double most, Vector& losses, double& work);

 private:
  // For S or P, a row for each partner: u'Su, u'Sr and r'Sr; and for the run in hand, d'Sd, d'Sr and r'Sr.
  struct Forms {
    Eigen::ArrayX3d partner, paired;
  };

  void refresh(const Information& information, double& work);
  void pair_up(const Matrix& matrix, Forms& forms);

  const Edits* edits_;
  Indices partners_;
  Index version_ = kNone;
  Matrix rows_, scratch_;  // the partners' u', and then their r'
  Eigen::MatrixX2d run_, pulled_, crossed_;
  Forms plain_, weighted_;
};

}  // namespace phidesign
