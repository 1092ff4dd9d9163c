#pragma once

#include "base/workers.hpp"
#include "search/problem.hpp"

namespace phidesign {

// Brings any runs to exactly `size`, of full rank: adds what the rank needs, then adds the most useful
// candidates or drops the least useful runs, one at a time. A free size may stay larger, and a criterion with
// a nuisance needs no full rank. The nominal seconds are added to `work`.
void resize_design(const Problem& problem, Indices& runs, Index size, const StopToken& stop, double& work);

}  // namespace phidesign
