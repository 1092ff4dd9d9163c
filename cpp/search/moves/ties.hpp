#pragma once

#include "search/problem.hpp"

namespace phidesign {

// The settings that a polish must keep equal: a hard factor's in each block, and those of a design's repeats
// if it needs them for pure error.
class Ties {
 public:
  Ties(const Problem& problem, const Matrix& points);

  // Gives tied entries their mean. Equal ones keep their value exactly.
  void tie(Matrix& settings) const;

 private:
  // For each factor, the first run that each is tied to; or nothing if none is.
  std::vector<Indices> firsts_;
};

}  // namespace phidesign
