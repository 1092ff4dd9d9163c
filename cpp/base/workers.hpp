#pragma once

#include <atomic>
#include <chrono>
#include <functional>

#include "base/types.hpp"

namespace phidesign {

// Asked about twenty times a second, always on the calling thread. It may throw.
using ShouldStop = std::function<bool()>;

// Tells workers to return early: on request, or once a number of seconds has passed.
class StopToken {
 public:
  explicit StopToken(double seconds = kInfinity) : seconds_(seconds) {}

  void request() { requested_.store(true, std::memory_order_relaxed); }

  [[nodiscard]] bool due() const {
    return requested_.load(std::memory_order_relaxed) ||
           (seconds_ < kInfinity && std::chrono::duration<double>(Clock::now() - start_).count() >= seconds_);
  }

 private:
  using Clock = std::chrono::steady_clock;

  std::atomic<bool> requested_{false};
  Clock::time_point start_ = Clock::now();
  double seconds_;
};

// Runs `work` on up to `threads` new threads and joins them all. The first exception, from a worker or from
// `should_stop`, halts the others and is thrown again here.
void run_workers(Index threads, StopToken& stop, const ShouldStop& should_stop,
                 const std::function<void()>& work);

}  // namespace phidesign
