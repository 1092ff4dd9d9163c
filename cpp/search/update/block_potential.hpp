#pragma once

#include <Eigen/LU>

#include "search/kernels/move_table.hpp"
#include "search/moves/blocked_runs.hpp"
#include "search/update/surrogate.hpp"

namespace phidesign {

// A surrogate's value for a design in blocks, followed through its edits in the coordinates of the basis.
//
// If some runs' elements change by D, and have the columns R of U Q, then Z changes by D R' + R D' + D C D',
// where C is those runs' part of Q. So with W = [D, R] and K = ([0, I; I, -C] + W' S W)^-1, Woodbury's
// identity gives S' = S - S W K W' S. For one run, or a plain trade of two, W has only two columns.
//
// A loss is the rise in the log of the surrogate, and is infinite for an edit that crosses its barrier.
class BlockPotential {
 public:
  BlockPotential(const Landscape& landscape, const BlockedRuns& runs)
      : landscape_(&landscape), runs_(&runs) {}

  // Each is false if the design's information `z` is not above the barrier.
  bool follow(Surrogate surrogate, const Matrix& z);
  bool reset(const Matrix& z);

  // The loss of each of a run's moves, which `moves` has just visited. Those above `most` may be infinite.
  void rank(Index run, const Neighbourhood& moves, double most, Vector& losses);

  // The least ratio of the determinants, and fall in the trace, that keep within some loss.
  struct Cutoff {
    double ratio, fall;
  };
  [[nodiscard]] Cutoff cutoff(double most_loss) const;

  // Of an edit of two columns d and r, from d'Sd, d'Sr and C - r'Sr. `weighted` gives d'Pd, d'Pr and r'Pr.
  template <class Weighted>
  [[nodiscard]] double loss_of(const Eigen::Array3d& plain, const Weighted& weighted, Cutoff least) const {
    const double h = plain(0), grown = 1 + plain(1), spare = plain(2), ratio = grown * grown + h * spare;
    if (!(ratio > least.ratio)) return kInfinity;
    if (determinant()) return loss(ratio, 0);
    const Eigen::Array3d forms = weighted();
    const double fall = (spare * forms(0) + 2 * grown * forms(1) - h * forms(2)) / ratio;
    return fall >= least.fall ? loss(ratio, fall) : kInfinity;
  }

  // The loss of the edit that was drawn.
  double propose(double& work);
  void accept(double& work);

  [[nodiscard]] double log_value() const { return log_value_; }
  [[nodiscard]] const Inverses& inverses() const { return inverses_; }
  // It changes whenever they do.
  [[nodiscard]] Index version() const { return version_; }
  [[nodiscard]] bool determinant() const { return inverses_.determinant(); }

  // Whether it must be reset after the last proposal: if the inverses have aged; or if that could take two
  // eigenvalues through the barrier at once, which the determinant's sign does not show.
  [[nodiscard]] bool stale() const;

 private:
  // W, S W and P W; K, and W' P W.
  template <int kSize>
  struct Update {
    Eigen::Matrix<double, Eigen::Dynamic, kSize> columns, pulled, weighted, mixed;
    Eigen::Matrix<double, kSize, kSize> core, overlap;
  };

  double propose_pair(double precision);
  double propose_many();
  template <int kSize>
  void apply(Update<kSize>& update);
  [[nodiscard]] double loss(double ratio, double fall) const;

  const Landscape* landscape_;
  const BlockedRuns* runs_;
  std::optional<Potential> potential_;
  Inverses inverses_;
  double log_value_ = 0, trace_ = 1, loss_ = 0, age_ = 0;
  Index version_ = 0;
  bool barrier_ = false, paired_ = true;
  Update<2> pair_;
  Update<Eigen::Dynamic> many_;
  Eigen::PartialPivLU<Matrix> factors_;  // of the inverse of K, for many runs
  Matrix scratch_;
};

}  // namespace phidesign
