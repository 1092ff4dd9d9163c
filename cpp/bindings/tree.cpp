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
  problem.criterion = {number(given, "p"), as_vector(array("scales"), targets), width - targets, {}};
  problem.limits = as_limits(given, size);
  problem.weights = as_vector(array("weights"), size);
  problem.error = number(given, "error");
  problem.rank = whole(given, "rank");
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

tree::Pass pass_of(const py::object& given, tree::Findings findings, double most_work,
                   const py::object& call) {
  const tree::Branching problem = as_branching(given);
  const py::function report = call.attr("report");
  const Index threads = whole(call, "threads");
  StopToken stop(number(call, "remaining"));
  return without_gil([&] {
    return tree::run_pass(problem, std::move(findings), most_work, threads, stop, polling(report));
  });
}

py::tuple descend(const py::object& given, double log_cutoff, double most_work, const py::object& call) {
  const tree::Pass pass = pass_of(given, {log_cutoff, {}, {}}, most_work, call);
  py::list designs;
  for (const auto& design : pass.findings.designs) {
    Indices runs;
    for (const auto [candidate, count] : design) runs.insert(runs.end(), count, candidate);
    designs.append(to_array(runs));
  }
  return py::make_tuple(pass.complete, pass.findings.log_cutoff, designs, pass.nodes, pass.work);
}

py::tuple path_to(const tree::Decision* decision) {
  py::list path;
  for (; decision != nullptr; decision = decision->parent.get()) {
    path.insert(0, py::make_tuple(decision->candidate, decision->runs, decision->left));
  }
  return {path};
}

// For tests. Each node's records are in order.
py::tuple logged_descent(const py::object& given, double log_cutoff, const py::object& call) {
  const tree::Pass pass = pass_of(given, {log_cutoff, {}, std::vector<tree::Record>()}, kInfinity, call);
  py::list records;
  for (const tree::Record& record : pass.findings.log.value_or(std::vector<tree::Record>())) {
    py::list symmetries;
    for (const auto& symmetry : record.symmetries)
      symmetries.append(to_array(Indices(symmetry.begin(), symmetry.end())));
    records.append(py::make_tuple(
        static_cast<int>(record.kind), path_to(record.decision.get()), to_array(record.least),
        to_array(record.most), to_transposed_array(record.factor),
        Doubles(length(record.prices), record.prices.data()), record.log_cutoff, record.ranked, symmetries));
  }
  return py::make_tuple(pass.findings.log_cutoff, records);
}

}  // namespace

void bind_tree(py::module_& module) {
  module.def("descend", &descend);
  module.def("logged_descent", &logged_descent);
}

}  // namespace phidesign::bindings
