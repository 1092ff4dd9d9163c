// The branch and bound, and the probe that logs it for a checker.

#include "bounds/branch_and_bound/tree.hpp"

#include "bindings/arrays.hpp"

namespace phidesign::bindings {
namespace {

tree::Branching as_branching(const py::object& given) {
  const auto array = [&](const char* name) { return given.attr(name).cast<Doubles>(); };
  tree::Branching problem;
  problem.rows.assign(as_columns(array("rows")).transpose());
  problem.base.assign(as_columns(array("base")));
  const Index size = problem.rows.rows(), width = problem.width(), targets = array("scales").size();
  require(size < Largest::kMostKeys && targets > 0 && targets <= width && problem.base.rows() == width &&
              problem.base.columns() == width,
          "the scales or the base do not fit the rows");
  problem.caps = indices_of(given.attr("caps"), size);
  problem.k = given.attr("k").cast<std::int32_t>();
  for (const Index cap : problem.caps) require(cap >= 0 && cap <= problem.k, "a cap is out of range");
  problem.criterion = {number(given, "p"), as_vector(array("scales"), targets), width - targets};
  problem.constraints = as_constraints(given, size);
  problem.weights = as_vector(array("weights"), size);
  problem.error = number(given, "error");
  problem.rank = given.attr("rank").cast<Index>();
  problem.ridge = number(given, "ridge");
  require(problem.ridge == 0 || (problem.rank > 0 && problem.rank < targets), "the rank is out of range");
  problem.tie = number(given, "tie");
  problem.power = number(given, "power");
  problem.steadying = number(given, "steadying");
  for (const py::handle symmetry : given.attr("symmetries")) {
    const Indices images = indices_of(symmetry, size);
    for (const Index image : images) require(image >= 0 && image < size && size <= 65536, "not a symmetry");
    problem.symmetries.emplace_back(images.begin(), images.end());
  }
  return problem;
}

tree::Descent descent_of(const py::object& given, tree::Findings findings, double most_work, double seconds,
                         Index threads, const py::function& report) {
  const tree::Branching problem = as_branching(given);
  StopToken stop(seconds);
  return without_gil(
      [&] { return tree::descend(problem, std::move(findings), most_work, threads, stop, polling(report)); });
}

py::tuple descend(const py::object& given, double log_level, double most_work, double seconds, Index threads,
                  const py::function& report) {
  const tree::Descent descent = descent_of(given, {log_level, {}, {}}, most_work, seconds, threads, report);
  py::list designs;
  for (const auto& design : descent.findings.designs) {
    Indices runs;
    for (const tree::Held& own : design) runs.insert(runs.end(), own.runs, own.candidate);
    designs.append(to_array(runs));
  }
  return py::make_tuple(descent.complete, descent.findings.log_level, designs, descent.nodes, descent.work);
}

py::tuple path_to(const tree::Turn* turn) {
  py::list turns;
  for (; turn != nullptr; turn = turn->before.get()) {
    turns.insert(0, py::make_tuple(turn->candidate, turn->runs, turn->left));
  }
  return {turns};
}

// For tests. Each node's records are in order.
py::tuple logged_descent(const py::object& given, double log_level, Index threads,
                         const py::function& report) {
  const tree::Descent descent =
      descent_of(given, {log_level, {}, std::vector<tree::Record>()}, kInfinity, kInfinity, threads, report);
  py::list records;
  for (const tree::Record& own : descent.findings.log.value_or(std::vector<tree::Record>())) {
    py::list symmetries;
    for (const auto& symmetry : own.symmetries)
      symmetries.append(to_array(Indices(symmetry.begin(), symmetry.end())));
    records.append(py::make_tuple(static_cast<int>(own.kind), path_to(own.turn.get()), to_array(own.least),
                                  to_array(own.most), to_transposed_array(own.factor),
                                  Doubles(length(own.prices), own.prices.data()), own.log_level, own.ranked,
                                  symmetries));
  }
  return py::make_tuple(descent.findings.log_level, records);
}

}  // namespace

void bind_tree(py::module_& module) {
  module.def("descend", &descend);
  module.def("logged_descent", &logged_descent);
}

}  // namespace phidesign::bindings
