#pragma once

#include <unordered_map>

#include "search/landscape.hpp"

namespace phidesign {

// A design in blocks, and the edits to it that keep to the region, the caps and the hard factors.
//
// An edit is drawn, which returns false if it is not possible, and may then be made. It moves some sorted
// runs to new points. The caller's functions are slow, so they are asked only about one that is to be made.
class BlockedRuns {
 public:
  BlockedRuns(const Landscape& landscape, Matrix points, Spacing spacing, Random& random);

  // One run goes along a direction.
  bool draw_step(Index run, const Direction& direction, const Change& change);
  // One run takes the easy settings of a random point.
  bool draw_jump(Index run);
  // A block's hard factors go along a random direction; or, if `far`, to those of a random point.
  bool draw_plot(Index level, Index block, bool far);
  // Two blocks exchange their hard settings.
  bool draw_exchange(Index level, Index block);
  // A block trades settings with another of its size, in another block of the level above. At the layout's
  // depth the blocks are single runs.
  bool draw_trade(Index level, Index block);
  // Two runs in different blocks trade their easy settings.
  bool draw_run_trade(Index run, Index other);
  // Every setting that a polish has changed goes to the nearest mark.
  bool draw_coarsening();

  [[nodiscard]] bool allowed(double& work) const;
  void make();
  // Takes back the edit that was just made.
  void undo();

  // Of the edit: its runs, and the changes in their elements.
  [[nodiscard]] const Indices& edited() const { return edited_; }
  [[nodiscard]] auto changes() const { return changes_.leftCols(length(edited_)); }

  [[nodiscard]] const Matrix& points() const { return points_; }
  [[nodiscard]] const Matrix& elements() const { return elements_; }
  [[nodiscard]] Neighbourhood& moves_at(Index level) { return moves_[level]; }

  // A run's column of U Q, for the elements U; Q_ii; and Q_ii + Q_jj - 2 Q_ij.
  void residual(Index run, Eigen::Ref<Vector> out) const;
  [[nodiscard]] double precision(Index run) const { return diagonal_(run); }
  [[nodiscard]] double trade_precision(Index run, Index other) const {
    double sum = diagonal_(run) + diagonal_(other);
    for (const Units::Level& level : layout_->levels) {
      if (level.blocks[run] == level.blocks[other]) sum += 2 * level.loadings(run) * level.loadings(other);
    }
    return sum;
  }

  [[nodiscard]] bool together(Index run, Index other) const {
    return layout_->levels.back().blocks[run] == layout_->levels.back().blocks[other];
  }

  // Whether one more run may be at a point.
  [[nodiscard]] bool has_room(const VectorView& point) const;

 private:
  void begin(Index first, Index count);
  void move_plot(Index level, Index block, const Vector& moved, const Vector& leader);
  bool trade(Index level, Index first, Index second, Index size);
  bool finish();
  bool fits(Index place);
  void copy(const VectorView& from, PointView to, Index least_hardness, Index most_hardness) const;
  void draw_donor();
  void count_at(const VectorView& point, Index change);

  const Landscape* landscape_;
  const Units* layout_;
  Random* random_;
  Terrain terrain_;                   // without the caller's functions
  std::vector<Neighbourhood> moves_;  // for the factors of each hardness
  Matrix points_, elements_;
  std::vector<Matrix> sums_;                 // U w, for each level and block
  std::unordered_map<Index, Index> counts_;  // of the runs at each row of a list, under caps
  Indices edited_;
  Matrix trials_, changes_;
  Vector diagonal_, donor_, memo_;
};

}  // namespace phidesign
