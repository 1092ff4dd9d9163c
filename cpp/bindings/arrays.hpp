#pragma once

// Conversions between NumPy's arrays and the core's types.

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include "bindings/gil.hpp"
#include "candidates/row_block.hpp"
#include "search/search.hpp"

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

inline Indices indices_of(const py::handle& array, Index size) {
  Indices indices = as_indices(array.cast<Longs>());
  require(length(indices) == size, "a list has the wrong length");
  return indices;
}

// Only the budgets and the quotas.
inline Constraints as_constraints(const py::object& given, Index size) {
  Constraints constraints;
  for (const py::handle budget : given.attr("budgets")) {
    constraints.budgets.push_back(
        {as_vector(budget.attr("costs").cast<Doubles>(), size), budget.attr("limit").cast<double>()});
  }
  for (const py::handle quota : given.attr("quotas")) {
    const auto groups = static_cast<Index>(py::len(quota.attr("least")));
    constraints.quotas.push_back({indices_of(quota.attr("groups"), size),
                                  indices_of(quota.attr("least"), groups),
                                  indices_of(quota.attr("most"), groups)});
    for (const Index group : constraints.quotas.back().groups)
      require(group >= 0 && group < groups, "a group has no limits");
  }
  return constraints;
}

// It points into `rows`, which are the given ones.
inline Shortlist as_shortlist(const py::object& given, const Doubles& rows) {
  const auto array = [&](const char* name) { return given.attr(name).cast<Doubles>(); };
  const auto points = as_columns(rows);
  const Matrix scales = as_columns(array("scales")), base = as_columns(array("base"));
  const Index width = base.rows(), count = scales.cols();
  require(scales.size() > 0 && scales.rows() <= width && base.cols() == width * count && points.rows() > 0 &&
              points.rows() % base.cols() == 0,
          "the scales or the base do not fit the rows");
  const Vector probabilities = as_vector(array("probabilities"), count);
  std::vector<Scenario> scenarios;
  scenarios.reserve(count);
  for (Index s = 0; s < count; ++s)
    scenarios.push_back({{number(given, "p"), scales.col(s), width - scales.rows()}, probabilities(s)});
  Constraints constraints = as_constraints(given, points.cols());
  constraints.prices = as_vector(array("prices"), points.cols());
  constraints.fixed_size = given.attr("fixed_size").cast<bool>();
  return {points,
          as_vector(array("weights"), points.cols()),
          indices_of(given.attr("caps"), points.cols()),
          given.attr("k").cast<Index>(),
          std::move(scenarios),
          base,
          std::move(constraints)};
}

inline ExchangeParameters as_parameters(const py::object& given) {
  return {number(given, "eps"), number(given, "kappa"), number(given, "alpha"), number(given, "M"),
          given.attr("cap").cast<std::int64_t>()};
}

inline Epoch as_epoch(const py::object& given, const ExchangeParameters& exchange, double log_goal) {
  const auto whole = [&](const char* name) { return given.attr(name).cast<Index>(); };
  const TaskSettings tasks{exchange, static_cast<StartKind>(whole("start_kind")),
                           given.attr("seed").cast<std::uint64_t>(), log_goal};
  return {tasks,
          whole("first_task"),
          whole("least_tasks"),
          number(given, "pause_work"),
          number(given, "most_work"),
          whole("threads"),
          std::max<Index>(whole("batch"), 1),
          nullptr};
}

void bind_spaces(py::module_& module);
void bind_tree(py::module_& module);
void bind_probes(py::module_& module);

}  // namespace phidesign::bindings
