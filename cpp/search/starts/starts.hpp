#pragma once

// Where a walk may begin. A start need not have k runs or full rank until it is resized.

#include "base/random.hpp"
#include "base/workers.hpp"
#include "search/problem.hpp"

namespace phidesign {

// The search starts from the paper's loop. The other two are there to measure what that is worth.
enum class StartKind : std::uint8_t { kExchangeLoop, kIndependent, kUniform };

Indices fresh_start(const Problem& problem, StartKind kind, const ExchangeParameters& parameters,
                    Random& random, const StopToken& stop);

// A design with some runs replaced at random, mostly by the relaxation's weights.
Indices kick(const Shortlist& shortlist, Indices runs, Random& random);

// Brings any runs to exactly `size`, of full rank: adds what the rank needs, then adds the most useful
// candidates or drops the least useful runs, one at a time. A free size may stay larger, and a criterion with
// a nuisance needs no full rank. The nominal seconds are added to `work`.
void resize_design(const Problem& problem, Indices& runs, Index size, const StopToken& stop, double& work);

// Drops or adds runs until there are so many, whatever that does to the rank.
void resize_at_random(const Shortlist& shortlist, Indices& runs, Index size, Random& random);

// The runs that two sorted designs share, and none, half or all of the rest.
Indices recombine(const Indices& first, const Indices& second, Random& random);

}  // namespace phidesign
