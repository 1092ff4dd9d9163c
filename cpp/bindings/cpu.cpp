// The entry point of each extension. It raises ImportError where the CPU cannot run the rest.
//
// This is the one file that is always compiled for the oldest CPU. It uses no inline function or template, as
// the linker could put another file's build of that in its place.

#include "bindings/cpu.hpp"

#include <Python.h>

#include <cstring>

#define PHIDESIGN_PASTE(prefix, name) prefix##name
#define PHIDESIGN_JOIN(prefix, name) PHIDESIGN_PASTE(prefix, name)
#define PHIDESIGN_QUOTE(name) #name
#define PHIDESIGN_TEXT(name) PHIDESIGN_QUOTE(name)

bool phidesign::bindings::cpu_supports(const char* instruction_set) {
#if defined(__x86_64__)
  const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  if (std::strcmp(instruction_set, "avx2") == 0) return avx2;
  if (std::strcmp(instruction_set, "avx512") == 0) {
    return avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
           __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw");
  }
#endif
  return std::strcmp(instruction_set, "baseline") == 0;
}

// pybind11's own entry point, from module.cpp.
extern "C" PyObject* PHIDESIGN_JOIN(PyInit_, PHIDESIGN_MODULE)();

extern "C" __attribute__((visibility("default"))) PyObject* PHIDESIGN_JOIN(PyInit__core_, PHIDESIGN_SET)() {
  if (phidesign::bindings::cpu_supports(PHIDESIGN_TEXT(PHIDESIGN_SET)))
    return PHIDESIGN_JOIN(PyInit_, PHIDESIGN_MODULE)();
  PyErr_Format(
      PyExc_ImportError,
      "This CPU cannot run phidesign's %s build. `import phidesign` picks the best that is installed. If "
      "that fails too, it was compiled for another CPU: install it again on this one, or install a wheel.",
      PHIDESIGN_TEXT(PHIDESIGN_SET));
  return nullptr;
}
