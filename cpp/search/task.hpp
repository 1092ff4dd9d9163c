#pragma once

#include "search/moves/starts.hpp"
#include "search/population.hpp"
#include "search/style.hpp"

namespace phidesign {

// What all the tasks of an epoch share.
struct TaskSettings {
  ExchangeParameters exchange;
  StartKind start_kind = StartKind::kExchangeLoop;
  std::uint64_t seed = 0;
  double log_goal = -kInfinity;
};

// One start and the walks from it. All its choices follow from the seed, its number and the population that
// it was planned from.
class Task {
 public:
  // Begins from `start` if that is not empty.
  Task(const Shortlist& shortlist, const TaskSettings& settings, Index number, const Population& population,
       Indices start);

  // Always leaves a design of the right size, even if `stop` is already due. Its value is infinite if the
  // walks met none that is feasible.
  void run(const StopToken& stop);

  Elite result;
  double work = 0;

 private:
  template <class Kind>
  void walk(const StopToken& stop);
  Indices sized_start(const StopToken& stop);
  Index first_patience(const Style& style);

  const Shortlist* shortlist_;
  const TaskSettings* settings_;
  Index number_;
  Random random_;
  bool fresh_ = false;
  Indices runs_;
  Index size_;
};

}  // namespace phidesign
