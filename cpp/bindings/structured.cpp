// Sparse rows and kernels: their linear algebra, and the search by steps.

#include <pybind11/complex.h>

#include "bindings/arrays.hpp"
#include "problem/sparse/lowest.hpp"
#include "search/steps/stepping.hpp"

namespace phidesign::bindings {
namespace {

// The work has no GIL, and stops on Ctrl-C.
template <class Work>
void heeding(const py::function& report, double seconds, const Work& work) {
  without_gil([&] {
    StopToken stop(seconds);
    run_workers(1, stop, polling(report), [&] { work(stop); });
  });
}

std::unique_ptr<sparse::Pattern> pattern_of(const Longs& starts, const Longs& columns, const Doubles& values,
                                            Index width, bool centred, double most_entries,
                                            double most_work) {
  const Indices places = places_below(columns, width);
  sparse::Rows rows{
      as_indices(starts), {places.begin(), places.end()}, {values.data(), values.data() + values.size()}};
  require(rows.size() > 0 && rows.starts[0] == 0 && std::is_sorted(rows.starts.begin(), rows.starts.end()) &&
              rows.starts.back() == values.size() && columns.size() == values.size() && width > 1,
          "the rows do not fit together");
  return without_gil([&] {
    return std::make_unique<sparse::Pattern>(std::move(rows), width, centred, std::min(most_entries, 2e9),
                                             most_work);
  });
}

template <class Scalar>
using Numbers = py::array_t<Scalar, py::array::c_style>;

template <class Scalar>
sparse::Column<Scalar> weights_for(const sparse::Pattern& pattern, const Numbers<Scalar>& weights) {
  require(pattern.fits && weights.size() == pattern.rows.size(), "the weights do not fit the rows");
  return Eigen::Map<const sparse::Column<Scalar>>(weights.data(), weights.size());
}

template <class Scalar>
py::object log_determinant(const sparse::Pattern& pattern, const Numbers<Scalar>& given,
                           const py::function& report) {
  const auto weights = weights_for(pattern, given);
  std::optional<double> found;
  heeding(report, kInfinity, [&](const StopToken& stop) {
    sparse::Factor<Scalar> factor(pattern, stop);
    if (factor.compute(weights)) found = factor.log_determinant();
  });
  return found ? py::cast(*found) : py::none();
}

template <class Scalar>
py::object invert(const sparse::Pattern& pattern, const Numbers<Scalar>& given, Scalar shift,
                  const py::function& report) {
  const auto weights = weights_for(pattern, given);
  std::optional<sparse::Inverse<Scalar>> found;
  heeding(report, kInfinity, [&](const StopToken& stop) {
    sparse::Factor<Scalar> factor(pattern, stop);
    if (factor.compute(weights, shift)) found = std::move(factor).invert();
  });
  if (!found) return py::none();
  return py::make_tuple(Numbers<Scalar>(found->forms.size(), found->forms.data()),
                        Numbers<Scalar>(found->diagonal.size(), found->diagonal.data()),
                        found->log_determinant, found->condition);
}

double least_eigenvalue(const sparse::Pattern& pattern, const Numbers<double>& given,
                        const py::function& report) {
  const Vector weights = weights_for(pattern, given);
  double found = 0;
  heeding(report, kInfinity, [&](const StopToken& stop) {
    sparse::Factor<double> factor(pattern, stop);
    if (factor.compute(weights)) found = sparse::least_eigenvalue(pattern, factor, stop);
  });
  return found;
}

// Vectors are columns here, with their entries in the pattern's order.
py::object lowest(const sparse::Pattern& pattern, const Numbers<double>& given, const Doubles& start,
                  Index count, Index steps, const py::function& report) {
  const Vector weights = weights_for(pattern, given);
  require(as_columns(start).cols() == pattern.width && count > 0 && steps > 0, "the start does not fit");
  sparse::Lowest found(pattern, count, as_columns(start));
  bool regular = false;
  heeding(report, kInfinity, [&](const StopToken& stop) {
    sparse::Factor<double> factor(pattern, stop);
    regular = factor.compute(weights);
    for (Index step = 0; step < steps && regular && !stop.due(); ++step) found.refine(factor);
  });
  if (!regular) return py::none();
  return py::make_tuple(to_array(found.values),
                        to_transposed_array(found.vectors.topRows(found.values.size())));
}

Doubles scores(const sparse::Pattern& pattern, const Doubles& vectors, const Doubles& weights) {
  require(as_columns(vectors).cols() == pattern.width && weights.size() <= pattern.rank(),
          "the vectors do not fit");
  Vector found(pattern.rows.size());
  const sparse::Lowest given(pattern, weights.size(), as_columns(vectors));
  given.score(pattern.rows, as_vector(weights, vectors.shape(1)), found);
  return to_array(found);
}

template <class Make>
py::tuple stepped(const py::object& given, Index size, const py::function& report, const Make& make) {
  steps::Stepping task{places_below(given.attr("start"), size),
                       as_vector(given.attr("caps").cast<Doubles>(), size),
                       whole(given, "k"),
                       as_limits(given, size),
                       number(given, "heat"),
                       number(given, "work"),
                       whole(given, "rest")};
  task.limits.prices = whole_vector(given.attr("prices"));
  require(task.limits.prices.size() % size == 0, "the prices do not fit the candidates");
  const Random random(given.attr("seed").cast<std::uint64_t>());
  std::optional<Indices> runs;
  double work = 0;
  heeding(report, number(given, "seconds"), [&](const StopToken& stop) {
    if (const auto prices = make(task.start, stop)) {
      runs = steps::run_steps(task, *prices, random, stop);
      work = prices->work;
    }
  });
  return py::make_tuple(runs ? py::object(to_array(*runs)) : py::none(), work);
}

py::tuple step_sparse(const sparse::Pattern& pattern, const Numbers<double>& known, Index size, double p,
                      Index count, const py::object& task, const py::function& report) {
  Vector weights = weights_for(pattern, known);
  require(size > 0 && size <= weights.size() && count > 0, "the candidates do not fit the rows");
  return stepped(task, size, report, [&](const Indices& start, const StopToken& stop) {
    for (const Index run : start) weights[run] += 1;
    return steps::sparse_prices(pattern, weights, size, p, count, stop);
  });
}

py::tuple step_kernel(const py::list& parts, const Doubles& given, const Longs& held, double runs,
                      const py::object& task, const py::function& report) {
  std::vector<Doubles> arrays;
  std::vector<steps::Kernel> kernels;
  for (const py::handle part : parts) {
    arrays.push_back(part.attr("covariance").cast<Doubles>());
    kernels.push_back({as_columns(arrays.back()), number(part, "noise")});
    const Index size = arrays[0].shape(0);
    require(arrays.back().shape(0) == size && arrays.back().shape(1) == size,
            "a covariance has the wrong shape");
  }
  const Index size = arrays.at(0).shape(0);
  const Vector interest = as_vector(given, given.size() > 0 ? size : 0);
  Indices readings = places_below(held, size);
  return stepped(task, size, report, [&](const Indices& start, const StopToken&) {
    readings.insert(readings.end(), start.begin(), start.end());
    return steps::kernel_prices(kernels, interest, readings, runs);
  });
}

}  // namespace

void bind_structured(py::module_& module) {
  py::class_<sparse::Pattern>(module, "Pattern", py::module_local())
      .def(py::init(&pattern_of))
      .def_readonly("fits", &sparse::Pattern::fits)
      .def_readonly("entries", &sparse::Pattern::entries)
      .def_readonly("work", &sparse::Pattern::work)
      .def("order", [](const sparse::Pattern& pattern) { return to_array(pattern.order); })
      .def("log_determinant", &log_determinant<double>)
      .def("log_determinant", &log_determinant<sparse::Complex>)
      .def("invert", &invert<double>)
      .def("invert", &invert<sparse::Complex>)
      .def("least_eigenvalue", &least_eigenvalue)
      .def("lowest", &lowest)
      .def("scores", &scores)
      .def("step", &step_sparse);
  module.def("step_kernel", &step_kernel);
}

}  // namespace phidesign::bindings
