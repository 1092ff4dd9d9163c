#pragma once

#include "search/methods/style.hpp"
#include "search/starts/starts.hpp"

namespace phidesign {

// A good design, and the seed of the Style that found it.
struct Elite {
  Design design;
  std::uint64_t style = 0;
};

// The best designs so far, best first, of which no two are alike. Their runs are sorted.
using Population = std::vector<Elite>;

// What all the tasks of an epoch share.
struct TaskSettings {
  ExchangeParameters exchange;
  StartKind start_kind = StartKind::kExchangeLoop;
  std::uint64_t seed = 0;
  double log_goal = -kInfinity;
  double most_work = kInfinity;  // about the most nominal seconds of one task's walks over points
};

// One start, and the best design that is found from it. All its choices follow from the seed, its number and
// the population that it was planned from.
struct Task {
  enum class Origin : std::uint8_t { kGiven, kFresh, kBred };

  // Begins from `start` if that is not empty, and otherwise from a parent or afresh.
  Task(const Problem& given, const TaskSettings& shared, Index place, const Population& elites, Matrix start);

  // Always leaves a design, even if `token` is already due. Its value is infinite if none that was met is
  // feasible and estimates the model.
  void run(const StopToken& token);

  // Takes these points as the result, if there are any and they are better.
  void consider(const Matrix& found);
  // Moves the result's continuous settings, if it has any: the further, the nearer it comes to `to_beat`.
  void polish();

  [[nodiscard]] double best() const { return result.design.log_value; }
  [[nodiscard]] bool resting_at(double log_value) const {
    return log_value <= settings->log_goal || stop->due();
  }
  [[nodiscard]] bool resting() const { return resting_at(best()); }

  const Problem* problem;
  const TaskSettings* settings;
  const StopToken* stop = nullptr;
  Index number;
  Random random;
  Style style;
  Origin origin = Origin::kGiven;
  Design present;
  Indices mate;                // a second parent's runs, if it has one
  double to_beat = kInfinity;  // the population's best log value
  Elite result;
  double work = 0;
};

// The methods, in `methods/`. Each takes a task from its start to its result.
void improve_by_swaps(Task& task);
void improve_by_coordinates(Task& task);
void improve_by_annealing(Task& task);

}  // namespace phidesign
