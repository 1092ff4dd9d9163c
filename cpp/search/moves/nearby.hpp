#pragma once

#include "base/workers.hpp"
#include "search/problem.hpp"

namespace phidesign {

// The short list has equally many points near each run in turn, of which the first is the run's own. Gives
// each run the best of them, while that improves the design. Nominal seconds are added to `work`.
Indices choose_nearby(const Problem& problem, const StopToken& stop, double& work);

}  // namespace phidesign
