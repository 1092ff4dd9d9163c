#pragma once

#include "base/workers.hpp"
#include "models/product_basis.hpp"
#include "search/landscape.hpp"

namespace phidesign {

// Lowers the criterion by moving the continuous settings of all the runs at once, within the region, by the
// spectral projected gradient method of Birgin, Martinez and Raydan. It ends after `most_steps`, or when the
// steps gain less than `tolerance` in the log value. Returns that value, which is never above the first.
double polish(const Landscape& landscape, const ProductBasis& product_basis, Matrix& points, Index most_steps,
              double tolerance, const StopToken& stop, double& work);

// Polishes a design the further, the nearer it comes to the log value `to_beat`. False if it has nothing that
// can be polished.
bool polish_in_stages(const Landscape& landscape, Matrix& points, double to_beat, const StopToken& stop,
                      double& work);

}  // namespace phidesign
