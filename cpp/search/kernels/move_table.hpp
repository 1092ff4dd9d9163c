#pragma once

#include <array>

#include "base/pack.hpp"
#include "search/update/information.hpp"

namespace phidesign {

// One run's move, and the surrogate's gain from it: the rise in det Z over det Z, or the fall in the trace.
struct Move {
  Index run = kNone, line = 0, number = 0;
  float gain = -std::numeric_limits<float>::infinity();
};

// Moves that would undo a recent one. Such a move is taken only if it gains more than `aspiration`.
struct Bans {
  Eigen::Matrix<Index, Eigen::Dynamic, Eigen::Dynamic> ends;  // for each factor and run
  Index now = 0;
  float aspiration = 0;
};

// The gain from every move of every run, in single precision, and vectorised over the runs.
//
// A move adds a sparse e to a run's elements u. With l = u'Su, g = e'Su and h = e'Se, it multiplies det Z by
//     ratio = (1 + g)^2 + h (1 - l),
// and with lp, gp and hp the same forms in P it lowers the trace by
//     [(1 - l) hp + 2 (1 + g) gp - h lp] / ratio.
// The forms follow a move from e'a and e'q for its two rows, as Information has them, at a cost for each move
// of a few products with the few entries of e.
class MoveTable {
 public:
  MoveTable(const Neighbourhood& neighbourhood, Index runs, bool determinant);

  // Takes the neighbourhood's last point as this run. Its forms are then stale.
  void store(Index run);

  // Works out every form afresh, for runs with these elements.
  void rescore(const Information::Inverse& inverse, const Matrix& elements);

  // Takes the neighbourhood's last point as this run, by the swap that has just been proposed. Its forms are
  // made under the old inverses, so that one pass then updates all the runs alike.
  void replace(Index run, const Information::Inverse& inverse);

  // Follows that swap, and returns the best move after it.
  Move follow(const Information::Inverse& inverse, const Bans& bans);

  // The best move as things stand.
  Move best(const Bans& bans);

  // Forbids a move until its run next changes.
  void close(const Move& move) {
    move_forms_[move.number * packs_ + move.run / kLanes].h[move.run % kLanes] = kClosed;
  }

  [[nodiscard]] const Change& change(const Move& move) const {
    return changes_[move.run * neighbourhood_->moves() + move.number];
  }

 private:
  // The forms of a pack of runs, or of one move for each of them. A move that cannot be made has h = NaN.
  struct RunForms {
    Pack l, lp;
    std::array<Pack, 4> along;  // u'[a, sigma q]
  };
  struct MoveForms {
    Pack g, h, gp, hp;
  };
  struct Sweep;

  template <bool kTrace>
  Move sweep(Sweep state);
  template <bool kTrace, Index kPacks>
  void update(Sweep& state, Index line, Index first_pack);

  const Neighbourhood* neighbourhood_;
  Index runs_, packs_, width_;
  bool determinant_;
  Packs elements_;     // [pack][element]
  Packs differences_;  // [line][option][pack][element of the line]
  std::vector<RunForms> run_forms_;
  std::vector<MoveForms> move_forms_;  // [move][pack]
  std::vector<Change> changes_;        // [run][move]
  std::vector<std::array<float, 4>> columns_, gathered_;
  Vector pulled_, weighted_;
};

}  // namespace phidesign
