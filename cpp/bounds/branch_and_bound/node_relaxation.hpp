#pragma once

#include "bounds/branch_and_bound/branching.hpp"

namespace phidesign::tree {

// What a matrix L proves. If a design's free runs score T in all under |L^T u|^2, the `rank` largest
// eigenvalues of its information have Phi_p >= strength / (offset + T). The other variances are known.
struct DualBound {
  double log_strength = 0, offset = 0;
  // The share of the eigenvalues that those are, and the log of the other variances.
  double share = 1, log_rest = 0;
  double p = 0;

  // The log of that Phi_p for a design of this log value.
  [[nodiscard]] double inner(double log_value) const;

  // A design is below the cutoff only if its free runs score more than this.
  [[nodiscard]] double need(double log_cutoff) const {
    return std::exp(log_strength - inner(log_cutoff)) - offset;
  }
};

// A node's relaxation at some weights, worked out afresh from the rows: its value, its gradient as a
// certificate, and its Hessian in the weights.
class NodeRelaxation {
 public:
  explicit NodeRelaxation(const Branching& problem);

  // Takes the node's rows and its fixed runs.
  void load(const Node& node);

  // `kRanked` knows that whole runs reach only so many directions. `kExact` is not smoothed.
  enum class Mode : std::uint8_t { kRelaxed, kRanked, kExact };

  // Moves to these weights of the free candidates, and gives the log value that steers them.
  double move_to(const double* weights, Mode mode);

  // The variances interlace: the free runs can at best remove as many of the largest as there are of them.
  // This is the log value that the others leave, with an allowance for rounding.
  double log_interlaced();

  // Makes the certificate at the present weights, and scores each free candidate.
  void certify(double* scores);

  // Whether the last move took eigenvalues.
  [[nodiscard]] bool is_spectral() const { return form_ == Form::kSpectral; }
  [[nodiscard]] const DualBound& dual_bound() const { return bound_; }
  // L^T.
  [[nodiscard]] Matrix factor() const { return factor_->view().topRows(targets_); }
  // The most that rounding can have taken off `offset` and free runs that score this much.
  [[nodiscard]] double allowance(double total) const;

  // Interchanges two free candidates.
  void exchange(Index a, Index b);

  // The Hessian's diagonal, for the candidates in so many packs. Its columns are then for the same ones.
  void curvatures(Index packs, Wide* out);
  // `columns` gives so many of the Hessian's columns at once, from a place that is a multiple of that.
  [[nodiscard]] Index batch() const { return is_spectral() ? 1 : kWideLanes; }
  void columns(Index first, Wide* out);

  // The multiplications so far.
  [[nodiscard]] double work() const { return work_; }

 private:
  enum class Form : std::uint8_t { kDeterminant, kTrace, kSpectral };

  void add_runs(Slab& sum);
  void factorise(double ridge);
  [[nodiscard]] double log_determinant_value() const;
  [[nodiscard]] Matrix variance_root() const;
  void take_trace();
  void take_spectrum(Index rank);
  void take_base_spectrum();
  void take_shares(const Matrix& vectors, const Vector& variances, Index rank, double ridge, double p);
  void take_curvature();
  void spectral_column(Index place, Wide* out);

  const Branching& problem_;
  const Index width_, targets_;
  const Node* node_ = nullptr;
  Form form_ = Form::kDeterminant;
  DualBound bound_;
  double log_value_ = 0, base_trace_ = 0, base_score_ = 0, factor_size_ = 0, work_ = 0;
  // The free candidates are the columns of `columns_`, and of its products with `factor_` and `whitener_`.
  Slab base_, information_, columns_, whitener_, scaled_factor_, scored_, whitened_;
  const Slab* factor_ = &whitener_;
  Slab chosen_, weighted_, scratch_, product_, scores_;
  // Of a spectral form: each direction's share of the score, its eigenvalue, and the first water-filled.
  Vector shares_, eigenvalues_;
  Index filled_from_ = 0, front_ = 0;
  double power_ = 0, filled_curvature_ = 0;
  // The spectral form's Hessian is sum K_ab v_ia v_ib v_ja v_jb + sum C_ab v_ia^2 v_jb^2.
  Slab crossed_, squared_;
};

}  // namespace phidesign::tree
