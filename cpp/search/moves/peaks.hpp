#pragma once

#include "search/problem.hpp"

namespace phidesign {

// The first part's criterion, where a largest variance over a continuous region has its peaks under Z among
// its functions. They are climbed to from its points by projected gradient steps, so some may be missed.
Criterion with_peaks(const Problem& problem, const Matrix& z);

}  // namespace phidesign
