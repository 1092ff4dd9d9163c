#pragma once

#include "base/workers.hpp"
#include "search/problem.hpp"

namespace phidesign {

// Lowers the criterion by moving the continuous settings of all the runs at once, within the region and the
// budgets, by the spectral projected gradient method of Birgin, Martinez and Raydan. It goes the further, the
// nearer the design comes to the log value `to_beat`. False if it has nothing that can be polished.
bool polish_in_stages(const Problem& problem, Matrix& points, double to_beat, const StopToken& stop,
                      double& work);

}  // namespace phidesign
