#pragma once

// Conversions between NumPy's arrays and the core's types.

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <memory>

#include "bindings/gil.hpp"
#include "candidates/row_block.hpp"
#include "factors/region.hpp"
#include "limits/limits.hpp"
#include "rounding/split_weights.hpp"

namespace phidesign::bindings {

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

inline PoolView as_pool(const py::array& array) {
  const bool single = py::isinstance<py::array_t<float>>(array);
  require(array.ndim() == 2 && (single || py::isinstance<py::array_t<double>>(array)), "expected a pool");
  return {array.data(),
          single,
          array.shape(0),
          array.shape(1),
          array.strides(0) / array.itemsize(),
          array.strides(1) / array.itemsize()};
}

inline Vector whole_vector(const py::handle& given) {
  const auto array = given.cast<Doubles>();
  return as_vector(array, array.size());
}

inline double number(const py::handle& owner, const char* name) { return owner.attr(name).cast<double>(); }

inline Index whole(const py::handle& owner, const char* name) { return owner.attr(name).cast<Index>(); }

inline Indices indices_of(const py::handle& array, Index size) {
  Indices indices = as_indices(array.cast<Longs>());
  require(length(indices) == size, "a list has the wrong length");
  return indices;
}

inline Indices places_below(const py::handle& array, Index end) {
  Indices places = as_indices(array.cast<Longs>());
  for (const Index place : places) require(place >= 0 && place < end, "a place is out of range");
  return places;
}

// Only the budgets and the quotas. One without strides is for so many candidates.
inline Limits as_limits(const py::object& given, Index size) {
  Limits limits;
  const auto cells = [&](const py::handle& limit, const char* name) {
    return py::len(limit.attr("strides")) > 0 ? static_cast<Index>(py::len(limit.attr(name))) : size;
  };
  for (const py::handle budget : given.attr("budgets")) {
    limits.budgets.push_back({as_vector(budget.attr("costs").cast<Doubles>(), cells(budget, "costs")),
                              number(budget, "limit"), whole_vector(budget.attr("slopes")),
                              whole_vector(budget.attr("strides"))});
  }
  for (const py::handle quota : given.attr("quotas")) {
    const auto groups = static_cast<Index>(py::len(quota.attr("least")));
    limits.quotas.push_back({indices_of(quota.attr("groups"), cells(quota, "groups")),
                             indices_of(quota.attr("least"), groups), indices_of(quota.attr("most"), groups),
                             whole_vector(quota.attr("strides"))});
    for (const Index group : limits.quotas.back().groups)
      require(group >= 0 && group < groups, "a group has no limits");
  }
  return limits;
}

inline ExchangeParameters as_parameters(const py::object& given) {
  return {number(given, "eps"), number(given, "kappa"), number(given, "alpha"), number(given, "M"),
          given.attr("cap").cast<std::int64_t>()};
}

std::unique_ptr<Region> as_region(const py::handle& given);
Matrix as_points(const py::handle& array, const Region& region);

void bind_search(py::module_& module);
void bind_spaces(py::module_& module);
void bind_tree(py::module_& module);
void bind_structured(py::module_& module);
void bind_probes(py::module_& module);

}  // namespace phidesign::bindings
