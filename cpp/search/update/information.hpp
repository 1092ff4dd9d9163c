#pragma once

#include <optional>

#include "search/problem.hpp"
#include "search/update/aliasing.hpp"
#include "search/update/surrogate.hpp"

namespace phidesign {

// A design's information, as a surrogate sees it, followed exactly through edits.
//
// Every edit adds m rows to each part and removes m: a swap, a change of a setting, or a change in a block.
// Each row v in turn is a rank-one update. With S as in Surrogate, P = S W S, a = S v,
// sigma = 1 / (v^T a +- 1) and q = P v - sigma (v^T P v) a / 2,
//   S' = S - sigma a a^T,   P' = P - sigma (a q^T + q a^T),   tr(W S') = tr(W S) - sigma v^T P v.
// The rows that come go first, so the sign of each sigma shows whether Z stays above the barrier.
class Information {
 public:
  // One part. Vectors are in the elements of its rows, padded with zeros to a multiple of four.
  struct Inverse {
    Surrogate surrogate;
    // As of the last reset, and whitened: S = root^T root, and P = weighted_root^T weighted_root.
    Matrix root, weighted_root;
    // S and P. P and the trace are in units of the trace at the last reset.
    Matrix plain, weighted;
    double trace = 1;
    // Of the last proposal, a column or an entry for each row: v, a, q, sigma and the fall in the trace.
    Matrix rows, a, q;
    Vector sigmas, falls;
  };

  // If Z is singular, it follows the mending surrogate in place of this one.
  Information(const Problem& problem, const Matrix& z, const SurrogateAt& surrogate);

  // False if Z is not above the barrier. Nothing else may then be used until a reset succeeds.
  bool reset(const Matrix& z);
  [[nodiscard]] bool valid() const { return valid_; }

  // Room for one part's rows of the next edit: so many that come, and then as many that go.
  Eigen::Block<Matrix> edit(Index part, Index count);

  // Each works out an edit without making it: the one that was written, or a swap of two points' elements.
  // The loss is the rise in `log_value`, or infinity if the edit crosses the barrier.
  double propose();
  double propose(const VectorView& added, const VectorView& removed);
  void accept();

  // The weighted mean over the parts of log det S / d, or of log(tr(W S) / d).
  [[nodiscard]] double log_value() const { return log_value_; }
  // How much log det S or log tr(W S) changes with such a loss.
  [[nodiscard]] double log_change(double loss) const {
    return determinant() ? loss * static_cast<double>(problem_->dimension()) : loss;
  }

  [[nodiscard]] bool determinant() const { return parts_.front().surrogate.determinant(); }
  // Whether each edit is judged by the smoothed criterion, afresh. There are then no inverses.
  [[nodiscard]] bool judges() const { return parts_.front().surrogate.smoothing > 0; }
  // If it judges: the criterion without any smoothing, as far as the updates have kept their digits.
  [[nodiscard]] double log_criterion() const {
    return aliasing_ ? aliasing_->log_value(kInfinity) : problem_->log_value_at(z_);
  }
  // Whether it is the criterion itself, up to a constant.
  [[nodiscard]] bool exact() const { return exact_; }

  // As of the last reset, how fast log det S or log tr(W S) falls as `extra` is added to Z.
  [[nodiscard]] double response(const Matrix& extra) const;

  [[nodiscard]] const Inverse& part(Index place = 0) const { return parts_[place]; }
  // It changes whenever the inverses do.
  [[nodiscard]] Index version() const { return version_; }

 private:
  template <int kRows, bool kTrace>
  static double eliminate(Inverse& part);
  double judge();

  const Problem* problem_;
  std::vector<Inverse> parts_;
  Matrix z_, trial_;  // if it judges: Z, and Z after the last proposal
  Vector whitened_;
  std::optional<UpdatedAliasing> aliasing_;  // in their place, for that criterion
  bool valid_ = false, exact_ = false;
  double log_value_ = 0, loss_ = 0;
  Index version_ = 0;
};

}  // namespace phidesign
