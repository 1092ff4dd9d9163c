#pragma once

#include <unordered_map>

#include "search/update/elimination.hpp"
#include "search/update/information.hpp"

namespace phidesign {

// A design, and the edits to it that keep to the region, the caps, the required runs and the hard factors.
//
// An edit is drawn, which returns false if it is not possible, and may then be made. It moves some sorted
// runs to new points. The caller's functions are slow, so they are asked only about one that is to be made.
class Edits {
 public:
  Edits(const Problem& problem, Matrix points, Spacing spacing, Random& random);

  // Chooses the runs that go with this one in its next steps: any that the pattern ties to it, and if it is
  // `accompanied` those that it merely suggests. False if it may not move.
  bool gather(Index run, bool accompanied);
  [[nodiscard]] bool alone() const { return company_.empty(); }

  // The run that was gathered makes a move of the easy factors, which have just visited it.
  bool draw_step(Index run, Index move);
  // One run takes the easy settings of a random point.
  bool draw_jump(Index run);
  // One run takes the easy settings of another, which may be an earlier one; or their mirror image.
  bool draw_repeat(Index run);
  // A block's hard factors go along a random direction; or, if `far`, to those of a random point.
  bool draw_plot(Index level, Index block, bool far);
  // Two blocks exchange their hard settings.
  bool draw_exchange(Index level, Index block);
  // A nested block interchanges settings with another of its size, in another block of the level above. At
  // the units' depth the blocks are single runs, which need not be nested.
  bool draw_interchange(Index level, Index block);
  // Two runs in different cells interchange their easy settings.
  bool draw_run_interchange(Index run, Index other) { return interchange(units_->depth(), run, other, 1); }
  // Every setting that a polish has changed goes to the nearest grid level.
  bool draw_coarsening();

  // The loss of the edit that was drawn; and what it adds to the limits' breaches, each times its weight.
  double propose(Information& information, double& work);
  double penalty(const Vector& weights);

  [[nodiscard]] bool allowed(double& work) const;
  // Makes the edit, or takes it back if it was just made.
  void make();
  [[nodiscard]] double making_work() const;

  // Brings a copy of the points up to date. It is empty, or else as the last call left it.
  void update(Matrix& copy);

  [[nodiscard]] Index size() const { return points_.cols(); }
  [[nodiscard]] bool feasible() const { return misses_ == 0 && usage_.feasible(); }
  // In runs. The pattern comes after the limits.
  [[nodiscard]] double breach(Index limit) const {
    return limit < problem_->limits.count() ? usage_.breach(limit, problem_->k)
                                            : static_cast<double>(misses_);
  }
  // Takes out the rounding that the usage gathers.
  void recount() { usage_ = problem_->usage_of(points_); }

  [[nodiscard]] const Matrix& points() const { return points_; }
  [[nodiscard]] const Matrix& elements() const { return elements_; }
  [[nodiscard]] Neighbourhood& moves_at(Index level) { return moves_[level]; }

  // For plain runs with the elements U: a run's column of U Q; Q_ii; and Q_ii + Q_jj - 2 Q_ij.
  void residual(Index run, Eigen::Ref<Vector> out) const;
  [[nodiscard]] double precision(Index run) const { return diagonal_(run); }
  [[nodiscard]] double interchange_precision(Index run, Index other) const {
    double sum = diagonal_(run) + diagonal_(other);
    for (const Units::Nest& nest : units_->nests) {
      if (nest.blocks[run] == nest.blocks[other]) sum += 2 * nest.loadings(run) * nest.loadings(other);
    }
    const bool crossed = units_->crossed() > 0 && units_->panels.blocks[run] == units_->panels.blocks[other];
    return crossed ? sum + 2 * units_->crossing.col(run).dot(units_->crossing.col(other)) : sum;
  }

  [[nodiscard]] bool together(Index run, Index other) const {
    return units_->cells[run] == units_->cells[other];
  }
  [[nodiscard]] Index crossed() const { return units_->crossed(); }

 private:
  void begin(Index first, Index count);
  void sort_edited();
  void mirror(const VectorView& from, PointView to) const;
  bool finish_in_company();
  Index misses_after();
  void move_plot(Index level, Index block, const Vector& moved, const Vector& leader);
  bool interchange(Index level, Index first, Index second, Index size);
  bool finish();
  bool fits(Index place);
  void enter(Index sign);
  void find_blocks();
  void find_panels();
  void write_plain(Information& information, double& work);
  void write_bundles(Information& information, double& work);
  void absorb();
  void copy(const VectorView& from, PointView to, Index outermost, Index innermost) const;
  void draw_donor();
  void count_at(const VectorView& point, Index change);

  const Problem* problem_;
  const Units* units_;
  Random* random_;
  Encoding encoding_;                 // without the caller's functions
  std::vector<Neighbourhood> moves_;  // for the factors of each stratum
  Matrix points_, elements_;
  // The w of the nests' blocks and of the crossing effects, as in Units, with the parts side by side.
  Matrix effects_, crossed_;
  Matrix loadings_;                          // each bundle's l, with the parts one above the other
  std::unordered_map<Index, Index> counts_;  // of the runs at each point, by key, if anything limits them
  LimitUsage usage_;
  Indices keys_;  // of the runs, if the pattern counts them
  Index misses_ = 0;
  Indices company_;
  bool mirrors_ = false;  // whether the company is a mirror image, and not repeats
  Indices edited_, touched_, places_, panels_;
  Indices moved_;  // since the last update, until there are as many as runs
  // The edit's new points; and the changes in plain runs' elements, or else the new elements.
  Matrix trials_, changes_, scratch_;
  Vector diagonal_, donor_, memo_;
  Elimination elimination_;
};

}  // namespace phidesign
