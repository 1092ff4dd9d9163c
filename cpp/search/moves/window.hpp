#pragma once

#include <functional>

#include "base/random.hpp"
#include "search/problem.hpp"

namespace phidesign {

// How many candidates a window takes beside the design's own runs, and of which kinds.
struct WindowPlan {
  Index promising;  // the first in the short list
  Index fitting;    // those that offer this design its best swaps
  Index chance;     // at random
};

// The part of a design and of the short list that one swap table covers. Runs outside it stay as they are.
// If the size is free, one column is blank and so are some slots: a swap with a blank adds or drops a run.
class Window {
 public:
  // For each candidate of the short list, a figure that is lower the better its best swap with these runs.
  using Fitness = std::function<std::vector<float>(const Indices& runs)>;

  // The nominal seconds are added to `work`.
  Window(const Problem& problem, Indices runs, const Fitness& fitness, const WindowPlan& plan, Random& random,
         double& work);

  // Whether another window could offer nothing more.
  [[nodiscard]] bool complete() const { return complete_; }

  // A column for each candidate.
  [[nodiscard]] const Matrix& points() const { return points_; }

  // Each column's place in the short list, or kNone for the blank; and the blank's column, or kNone.
  [[nodiscard]] const Indices& candidates() const { return candidates_; }
  [[nodiscard]] Index blank() const { return blank_; }

  // Slots hold columns. These hold the design that the window was made for.
  [[nodiscard]] const Indices& first_slots() const { return first_slots_; }

  // For the whole design with these slots: its runs, its Z, and how many more runs each column may have.
  [[nodiscard]] Indices runs(const Indices& slots) const;
  [[nodiscard]] Matrix information(const Indices& slots) const;
  [[nodiscard]] Indices room(const Indices& slots) const;

 private:
  const Problem* problem_;
  Index blank_ = kNone;
  Indices held_;
  Matrix held_information_;
  Indices candidates_, caps_, first_slots_;
  Matrix points_;
  bool complete_ = false;
};

}  // namespace phidesign
