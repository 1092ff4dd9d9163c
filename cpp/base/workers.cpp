#include "base/workers.hpp"

#include <future>
#include <system_error>
#include <utility>

namespace phidesign {
namespace {

constexpr std::chrono::duration<double> kBetweenQuestions(0.05);

}  // namespace

void StopToken::ask(double now) const noexcept {
  next_question_ = now + kBetweenQuestions.count();
  try {
    if (!failure_) return (*poll_)();
  } catch (...) {
    failure_ = std::current_exception();
  }
  requested_.store(true, std::memory_order_relaxed);
}

void run_workers(Index threads, StopToken& stop, const Poll& poll, const std::function<void()>& work) {
  stop.caller_ = std::this_thread::get_id();
  stop.poll_ = &poll;
  stop.next_question_ = stop.elapsed() + kBetweenQuestions.count();
  const auto guarded = [&]() -> std::exception_ptr {
    try {
      work();
      return nullptr;
    } catch (...) {
      stop.request();
      return std::current_exception();
    }
  };
  // The destructor of such a future joins its thread, so no path out of here leaves one running.
  std::vector<std::future<std::exception_ptr>> others;
  others.reserve(threads);
  try {
    while (length(others) + 1 < threads) others.push_back(std::async(std::launch::async, guarded));
  } catch (const std::system_error&) {  // NOLINT(*-empty-catch)
    // The system has no more threads. Results do not depend on their number, so any will do.
  }
  std::exception_ptr failure = guarded();
  for (auto& other : others) {
    while (other.wait_for(kBetweenQuestions) != std::future_status::ready) stop.ask(stop.elapsed());
    if (const std::exception_ptr thrown = other.get(); !failure) failure = thrown;
  }
  stop.caller_ = {};
  if (stop.failure_) failure = std::exchange(stop.failure_, nullptr);
  if (failure) std::rethrow_exception(failure);
}

}  // namespace phidesign
