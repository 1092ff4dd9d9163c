#pragma once

#include "base/types.hpp"

namespace phidesign {

// What a design's runs must be to one another. Runs at one point have one key.
struct Pattern {
  // Whether a run's mirror image moves with it: never; at times; always; or always, where every run but the
  // centre has one and moves only from one end of a range to the other.
  enum class Mirroring : std::uint8_t { kNever, kAtTimes, kPaired, kDefinitive };

  [[nodiscard]] bool paired() const { return mirroring >= Mirroring::kPaired; }
  // Whether runs gain by repeating or mirroring one another, and are free not to.
  [[nodiscard]] bool sociable() const { return pure_error > 0 || mirroring == Mirroring::kAtTimes; }
  // Whether a design can miss it. Pairs are kept by the moves themselves.
  [[nodiscard]] bool counted() const { return pure_error > 0 || !spread.empty(); }

  // By how many runs a design with these keys misses it.
  [[nodiscard]] Index misses(Indices keys) const;

  Mirroring mirroring = Mirroring::kNever;

  // The least degrees of freedom for pure error, with the `earlier` runs counted. A run may repeat those of
  // their points that are `repeatable`. `effects` has a column for each earlier run, and then for each unit:
  // how the blocks and covariates of a fit move it.
  Index pure_error = 0;
  Indices earlier;
  Matrix repeatable, effects;

  // The centre runs' keys, which are `spread` evenly over each of these groupings of the units.
  Indices centres;
  std::vector<Indices> spread;

  // If the keys are a list's rows, a number for each that those with the same settings share. The keys above
  // are such numbers already.
  Indices treatments;
  [[nodiscard]] Index treatment(Index key) const { return treatments.empty() ? key : treatments[key]; }
};

}  // namespace phidesign
