// The functions that the package calls. Rows are whitened unless they are a pool.

#include <csignal>

#include "bindings/arrays.hpp"
#include "bindings/cpu.hpp"
#include "candidates/scan.hpp"
#include "limits/capped_simplex.hpp"
#include "rounding/loop.hpp"

namespace phidesign::bindings {
namespace {

py::list supported_instruction_sets() {
  py::list names;
  for (const char* name : {"baseline", "avx2", "avx512"}) {
    if (cpu_supports(name)) names.append(name);
  }
  return names;
}

// Sets Python's handler alone. `signal.signal` would also remove a native one before it, as that of Polars.
void on_ctrl_c(const py::function& handler) {
  struct sigaction native{};
  sigaction(SIGINT, nullptr, &native);
  call_back(py::module_::import("signal").attr("signal"), py::make_tuple(SIGINT, handler));
  sigaction(SIGINT, &native, nullptr);
}

py::tuple survey(const py::array& array, Index threads, const py::function& report) {
  const PoolView pool = as_pool(array);
  const Survey found = without_gil([&] { return survey_pool(pool, threads, polling(report)); });
  return py::make_tuple(to_array(found.peaks), to_transposed_array(found.gram));
}

py::tuple scan(const py::array& array, const Doubles& factor, Index count, std::uint64_t seed, Index threads,
               const py::function& report) {
  const PoolView pool = as_pool(array);
  const Matrix projection = as_columns(factor);
  require(projection.cols() == pool.columns && count > 0, "the factor or the count does not fit the pool");
  const Scored best =
      without_gil([&] { return best_scores(pool, projection, count, seed, threads, polling(report)); });
  return py::make_tuple(to_array(best.rows), to_array(best.scores));
}

Doubles score_all(const py::array& array, const Doubles& factor, Index threads, const py::function& report) {
  const PoolView pool = as_pool(array);
  const Matrix projection = as_columns(factor);
  require(projection.cols() == pool.columns, "the factor does not fit the pool");
  Doubles scores(pool.rows);
  double* out = scores.mutable_data();
  without_gil([&] { all_scores(pool, projection, out, threads, polling(report)); });
  return scores;
}

double fill_best(const Doubles& gains, const Doubles& upper, double total, bool exact) {
  return best_total(as_vector(gains, gains.size()), as_vector(upper, gains.size()), total, exact);
}

Doubles nearest_weights(const Doubles& point, const Doubles& softness, const Doubles& upper, double total) {
  const Index size = point.size();
  return to_array(project(as_vector(point, size), as_vector(softness, size), as_vector(upper, size), total));
}

py::tuple exchange(const Doubles& rows, const Doubles& weights, const Doubles& scales, double p,
                   const py::object& parameters, std::uint64_t seed, bool with_trace, double seconds,
                   const py::function& report) {
  const auto points = as_columns(rows);
  const SplitWeights split(points, as_vector(weights, points.cols()));
  const Criterion criterion{p, as_vector(scales, points.rows()), 0, {}};
  const ExchangeParameters settings = as_parameters(parameters);
  ExchangeOutcome outcome;
  without_gil([&] {
    StopToken stop(seconds);
    run_workers(1, stop, polling(report),
                [&] { outcome = run_exchange(split, criterion, settings, Random(seed), with_trace, stop); });
  });
  py::object trace = py::none();
  if (with_trace)
    trace = py::array(py::dtype("i8,i8,i8,f8,f8,f8"), length(outcome.trace), outcome.trace.data());
  return py::make_tuple(to_array(outcome.runs), outcome.converged, outcome.log_ratio, outcome.iterations,
                        trace);
}

}  // namespace
}  // namespace phidesign::bindings

// Python enters through cpu.cpp.
PYBIND11_MODULE(PHIDESIGN_MODULE, module) {
  namespace bindings = phidesign::bindings;
  module.def("supported_instruction_sets", &bindings::supported_instruction_sets);
  module.def("on_ctrl_c", &bindings::on_ctrl_c);
  module.def("survey", &bindings::survey);
  module.def("best_scores", &bindings::scan);
  module.def("all_scores", &bindings::score_all);
  module.def("best_total", &bindings::fill_best);
  module.def("project", &bindings::nearest_weights);
  module.def("exchange", &bindings::exchange);
  bindings::bind_search(module);
  bindings::bind_spaces(module);
  bindings::bind_tree(module);
  bindings::bind_structured(module);
  bindings::bind_probes(module);
}
