#pragma once

#include <atomic>
#include <chrono>
#include <exception>
#include <functional>
#include <thread>

#include "base/types.hpp"

namespace phidesign {

// Called about twenty times a second, always on the calling thread. It stops the work by throwing.
using Poll = std::function<void()>;

class StopToken;

// Runs `work` on up to `threads` threads, of which the caller's is one, and joins them all. The first
// exception, from a worker or from `poll`, halts the others and is thrown again here.
void run_workers(Index threads, StopToken& stop, const Poll& poll, const std::function<void()>& work);

// Tells workers to return early: on request, or once a number of seconds has passed. While the thread that
// called `run_workers` is at work, it also calls `poll` from here.
class StopToken {
 public:
  explicit StopToken(double seconds = kInfinity) : seconds_(seconds) {}

  void request() { requested_.store(true, std::memory_order_relaxed); }

  [[nodiscard]] bool due() const {
    const bool asking = std::this_thread::get_id() == caller_;
    if (asking || seconds_ < kInfinity) {
      const double now = elapsed();
      if (now >= seconds_) return true;
      if (asking && now >= next_question_) ask(now);
    }
    return requested_.load(std::memory_order_relaxed);
  }

 private:
  using Clock = std::chrono::steady_clock;

  friend void run_workers(Index, StopToken&, const Poll&, const std::function<void()>&);

  [[nodiscard]] double elapsed() const {
    return std::chrono::duration<double>(Clock::now() - start_).count();
  }
  // An exception is kept for `run_workers`, as the work that asks may be halfway through a step.
  void ask(double now) const noexcept;

  mutable std::atomic<bool> requested_{false};
  Clock::time_point start_ = Clock::now();
  double seconds_;
  // Set before the other workers start, and cleared after they end. The rest is the caller's alone.
  std::thread::id caller_;
  const Poll* poll_ = nullptr;
  mutable double next_question_ = 0;
  mutable std::exception_ptr failure_;
};

}  // namespace phidesign
