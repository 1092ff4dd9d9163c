#pragma once

#include "base/workers.hpp"
#include "search/shortlist.hpp"

namespace phidesign {

// The short list has a cloud of equally many points for each run in turn, and each begins with the run's own.
// Gives each run the best point of its cloud, while that improves the design. Nominal seconds are added to
// `work`.
Indices choose_in_clouds(const Shortlist& shortlist, const StopToken& stop, double& work);

}  // namespace phidesign
