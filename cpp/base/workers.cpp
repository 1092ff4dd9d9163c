#include "base/workers.hpp"

#include <future>
#include <system_error>

namespace phidesign {

void run_workers(Index threads, StopToken& stop, const ShouldStop& should_stop,
                 const std::function<void()>& work) {
  const auto guarded = [&] {
    try {
      work();
    } catch (...) {
      stop.request();
      throw;
    }
  };
  // The destructor of such a future joins its thread, so no path out of here leaves one running.
  std::vector<std::future<void>> workers;
  try {
    while (length(workers) < threads) workers.push_back(std::async(std::launch::async, guarded));
  } catch (const std::system_error&) {
    // The system has no more threads. Results do not depend on their number, so any will do.
    if (workers.empty()) throw;
  }
  try {
    for (auto& worker : workers) {
      while (worker.wait_for(std::chrono::milliseconds(50)) != std::future_status::ready) {
        if (should_stop()) stop.request();
      }
      worker.get();
    }
  } catch (...) {
    stop.request();
    throw;
  }
}

}  // namespace phidesign
