#pragma once

// Every way in which the core gives up the GIL or takes it back.
//
// Before 3.14, Python calls pthread_exit on a daemon thread that asks for the GIL while the interpreter shuts
// down. Unwinding such a thread aborts the process at the first destructor or `catch (...)`, and would free a
// stack that workers still read. So the thread sleeps until the process ends, as it does from 3.14.

#include <pthread.h>
#include <pybind11/pybind11.h>

#include <chrono>
#include <thread>

#include "base/workers.hpp"

namespace phidesign::bindings {

namespace py = pybind11;

[[noreturn]] inline void sleep_for_ever(void* /*unused*/) {
  for (;;) std::this_thread::sleep_for(std::chrono::hours(1));
}

// `step` uses only Python's C API, so it neither throws nor has anything to destroy.
template <class Step>
void unless_exiting(const Step& step) {
  pthread_cleanup_push(sleep_for_ever, nullptr);
  step();
  pthread_cleanup_pop(0);
}

// Holds the GIL, on any thread.
class WithGil {
 public:
  WithGil() {
    // An interpreter that has ended can make no state for a thread.
    if (Py_IsInitialized() == 0 && PyGILState_GetThisThreadState() == nullptr) sleep_for_ever(nullptr);
    unless_exiting([this] { state_ = PyGILState_Ensure(); });
  }
  WithGil(const WithGil&) = delete;
  WithGil& operator=(const WithGil&) = delete;
  ~WithGil() {
    unless_exiting([this] { PyGILState_Release(state_); });
  }

 private:
  PyGILState_STATE state_ = PyGILState_UNLOCKED;
};

class WithoutGil {
 public:
  WithoutGil() = default;
  WithoutGil(const WithoutGil&) = delete;
  WithoutGil& operator=(const WithoutGil&) = delete;
  ~WithoutGil() {
    unless_exiting([this] { PyEval_RestoreThread(state_); });
  }

 private:
  PyThreadState* state_ = PyEval_SaveThread();
};

template <class Function>
auto without_gil(const Function& function) {
  const WithoutGil released;
  return function();
}

// Calls into Python, whose code gives up the GIL and takes it back whenever another thread asks.
inline py::object call_back(const py::handle& function, const py::tuple& arguments = py::tuple()) {
  PyObject* result = nullptr;
  unless_exiting([&] { result = PyObject_CallObject(function.ptr(), arguments.ptr()); });
  if (result == nullptr) throw py::error_already_set();
  return py::reinterpret_steal<py::object>(result);
}

// For use without the GIL. Ctrl-C, or an error in `report`, comes out as an exception.
inline Poll polling(const py::function& report) {
  return [&report] {
    const WithGil gil;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    call_back(report);
  };
}

}  // namespace phidesign::bindings
