#pragma once

// Conversions between NumPy's arrays and the core's types.

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include "base/workers.hpp"
#include "rounding/split_weights.hpp"

namespace phidesign::bindings {

namespace py = pybind11;

using Doubles = py::array_t<double, py::array::c_style | py::array::forcecast>;
using Longs = py::array_t<std::int64_t, py::array::c_style | py::array::forcecast>;

inline void require(bool condition, const char* message) {
  if (!condition) throw py::value_error(message);
}

// An n x d array, seen as the d x n matrix that it is in memory.
inline Eigen::Map<const Matrix> as_columns(const Doubles& array) {
  require(array.ndim() == 2, "expected a matrix");
  return {array.data(), array.shape(1), array.shape(0)};
}

inline Eigen::Map<const Vector> as_vector(const Doubles& array, Index size) {
  require(array.ndim() == 1 && array.size() == size, "a vector has the wrong length");
  return {array.data(), size};
}

inline Indices as_indices(const Longs& array) { return {array.data(), array.data() + array.size()}; }

inline Doubles to_array(const Vector& vector) { return Doubles(vector.size(), vector.data()); }

inline Doubles to_transposed_array(const Matrix& matrix) {
  return Doubles({matrix.cols(), matrix.rows()}, matrix.data());
}

inline Longs to_array(const Indices& indices) {
  Longs array(length(indices));
  std::copy(indices.begin(), indices.end(), array.mutable_data());
  return array;
}

inline ExchangeParameters as_parameters(const py::object& parameters) {
  const auto number = [&](const char* name) { return parameters.attr(name).cast<double>(); };
  return {number("eps"), number("kappa"), number("alpha"), number("M"),
          parameters.attr("cap").cast<std::int64_t>()};
}

// For use without the GIL. Ctrl-C, or an error in `report`, comes out as an exception.
inline ShouldStop polling(const py::function& report) {
  return [&report] {
    const py::gil_scoped_acquire gil;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    report();
    return false;
  };
}

template <class Function>
auto without_gil(const Function& function) {
  const py::gil_scoped_release released;
  return function();
}

void bind_probes(py::module_& module);

}  // namespace phidesign::bindings
