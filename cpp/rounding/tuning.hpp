#pragma once

// The settings of the exchange loop that the paper leaves open. None changes the distribution of a step.

#include "base/types.hpp"

namespace phidesign::tuning {

// A draw along an eigenvector projects so many candidates at a time, and stops at the block that it falls in.
constexpr Index kProjectionBlock = 64;

// The clock is read, and room is made for the trace, between batches of so many steps.
constexpr std::size_t kStepBatch = 32;

// The state is factorised afresh once its two values of a leverage differ by this share.
constexpr double kMostDrift = 1e-10;

}  // namespace phidesign::tuning
