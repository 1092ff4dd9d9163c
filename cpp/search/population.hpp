#pragma once

#include "base/random.hpp"
#include "search/problem.hpp"

namespace phidesign {

// A good design, and the seed of the Style that found it.
struct Elite {
  Design design;
  std::uint64_t style = 0;
};

// The best designs so far, best first, of which no two are alike. Their runs are sorted.
class Population {
 public:
  // Keeps the design unless one like it is as good, and keeps no more than `capacity` in all.
  void admit(Elite elite, Index capacity);

  // The place of the better of two elites that are drawn at random.
  Index draw_parent(Random& random) const;

  [[nodiscard]] const std::vector<Elite>& elites() const { return elites_; }

 private:
  std::vector<Elite> elites_;
};

}  // namespace phidesign
