// Handles on single steps of the core, for tests and microbenchmarks. The package itself calls none of these.

#include <chrono>
#include <map>
#include <string>

#include "bindings/arrays.hpp"
#include "rounding/loop.hpp"
#include "search/kernels/bundle_table.hpp"

namespace phidesign::bindings {
namespace {

template <class Function>
double seconds_for(Index repeats, const Function& function) {
  const auto start = std::chrono::steady_clock::now();
  for (Index i = 0; i < repeats; ++i) function(i);
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

// An exchange loop that never terminates. Candidates are numbered among the fractional ones.
class LoopProbe {
 public:
  LoopProbe(const Doubles& rows, const Doubles& weights, const Doubles& scales, double p,
            const py::object& parameters, std::uint64_t seed)
      : split_(as_columns(rows), as_vector(weights, rows.shape(0))),
        criterion_{p, as_vector(scales, rows.shape(1)), 0, {}},
        loop_(split_, criterion_, as_parameters(parameters), Random(seed)) {}

  [[nodiscard]] Longs runs() const { return to_array(loop_.runs()); }

  [[nodiscard]] py::dict state() const {
    using namespace py::literals;
    return py::dict("log_ratio"_a = loop_.log_ratio(), "c"_a = loop_.action().c(),
                    "smallest_eigenvalue"_a = loop_.action().smallest_eigenvalue(),
                    "refactorisations"_a = refactorisations_);
  }

  Doubles probabilities() {
    return to_array(Vector::NullaryExpr(split_.size(), [&](Index j) { return loop_.probability(j); }));
  }

  // Pairs drawn from the present state, one after another, without making any of them.
  Longs draw(Index count) {
    Indices pairs;
    for (Index i = 0; i < count; ++i) {
      const Exchange exchange = loop_.draw();
      pairs.insert(pairs.end(), {exchange.added, exchange.removed});
    }
    return to_array(pairs);
  }

  // Makes this many steps that are not empty, and returns how many steps that took in all.
  Index advance(Index count, bool from_scratch) {
    Index steps = 0;
    for (; count > 0; ++steps) {
      require(steps < 1'000'000'000, "no step can change the set");
      const Exchange exchange = loop_.draw();
      if (exchange.empty()) continue;
      loop_.apply(exchange);
      refactorisations_ += static_cast<Index>(loop_.drifted());
      if (from_scratch || loop_.drifted()) loop_.refactorise();
      --count;
    }
    return steps;
  }

  // A function that does one part of a step a given number of times, on copies of the present state.
  py::cpp_function part(const std::string& name) {
    const Matrix z = loop_.information();
    Matrix root;
    require(whitener(z, root), "the present set is singular");
    UpdatedCriterion objective(criterion_);
    objective.reset(z);
    TracePowers inverse(z.rows(), 0);
    inverse.reset(root);
    ActionMatrix action = loop_.action();
    // Each candidate is added and then taken out again.
    const auto v = [this](Index i) { return split_.points.col(i / 2 % split_.size()); };
    const auto sign = [](Index i) { return i % 2 == 0 ? 1.0 : -1.0; };
    using Part = std::function<double(Index)>;
    const std::map<std::string, Part> parts{
        {"c search", [=](Index) mutable { return action.normalise(), action.c(); }},
        {"c search afresh", [=](Index) mutable { return action.reset(z), action.c(); }},
        {"action",
         [=](Index i) mutable { return action.update(v(i), sign(i)), action.measure(v(i)).action; }},
        {"action afresh", [=](Index i) mutable { return action.reset(z), action.measure(v(i)).action; }},
        {"inverse", [=](Index i) mutable { return inverse.update(v(i), sign(i)); }},
        {"inverse afresh", [=](Index) mutable { return whitener(z, root), outer_sum(root.transpose())(0); }},
        {"objective",
         [=](Index i) mutable { return objective.update(v(i), sign(i)), objective.log_value(); }},
        {"objective afresh", [this, z](Index) { return criterion_.log_value(z); }},
        {"sampling", [this](Index) { return static_cast<double>(loop_.draw().added); }},
        {"sampling afresh", [this, action](Index) {
           return (product(split_.weighted, action.eigenvectors()).cwiseAbs2() * action.masses()).sum();
         }}};
    return py::cpp_function([once = parts.at(name)](Index repeats) {
      double sum = 0;
      for (Index i = 0; i < repeats; ++i) sum += once(i);
      return sum;
    });
  }

 private:
  SplitWeights split_;
  Criterion criterion_;
  ExchangeLoop loop_;
  Index refactorisations_ = 0;
};

// The spectrum of diag(values) after adding sign * u u^T for each row u.
py::tuple updated_spectrum(const Doubles& values, const Doubles& rows, const Doubles& signs) {
  const auto points = as_columns(rows);
  UpdatedSpectrum spectrum(points.rows());
  spectrum.reset({as_vector(values, points.rows()), Matrix::Identity(points.rows(), points.rows())});
  for (Index i = 0; i < points.cols(); ++i)
    spectrum.update(points.col(i), as_vector(signs, points.cols())(i));
  return py::make_tuple(to_array(spectrum.values()), to_transposed_array(spectrum.vectors().transpose()));
}

// A table of swaps that is never rebuilt. Each of its parts has the surrogate with this shift and weighting
// (no rows for a determinant), and one of the `weights`.
template <class Table>
class TableProbe {
 public:
  TableProbe(const Doubles& rows, const Longs& slots, const Doubles& shift, const Doubles& weighting,
             const Doubles& weights)
      : points_(as_columns(rows)),
        problem_(problem_of(shift.size(), points_.rows(), whole_vector(weights))),
        information_(problem_, problem_.sum_over(points_, as_indices(slots)),
                     [&](const Criterion& /*criterion*/, const Matrix& /*z*/) {
                       return Surrogate{whole_vector(shift), as_columns(weighting).transpose()};
                     }),
        table_(problem_, points_, as_indices(slots)) {
    table_.rebuild(information_);
  }

  py::list scan(Index count) {
    py::list swaps;
    for (const Swap& swap : table_.scan(count))
      swaps.append(py::make_tuple(swap.change, swap.slot, swap.column));
    return swaps;
  }

  double make_swap(Index slot, Index column) {
    const double loss = information_.propose(points_.col(column), points_.col(table_.slots()[slot]));
    require(loss < kInfinity, "the swap crosses the barrier");
    information_.accept();
    table_.follow({0, slot, column}, information_);
    return std::expm1(information_.log_change(loss));
  }

  double time_scan(Index repeats) {
    return seconds_for(repeats, [&](Index) { table_.scan(1); });
  }

  static void bind(py::module_& module, const char* name) {
    py::class_<TableProbe>(module, name, py::module_local())
        .def(py::init<const Doubles&, const Longs&, const Doubles&, const Doubles&, const Doubles&>(),
             py::arg("rows"), py::arg("slots"), py::arg("shift"), py::arg("weighting"),
             py::arg("weights") = py::make_tuple(1.0))
        .def("scan", &TableProbe::scan)
        .def("make_swap", &TableProbe::make_swap)
        .def("time_scan", &TableProbe::time_scan);
  }

 private:
  static Problem problem_of(Index dimension, Index elements, const Vector& weights) {
    Problem problem;
    for (const double weight : weights)
      problem.parts.push_back({{0, Vector::Ones(dimension), 0, {}}, weight, {}});
    problem.base.setZero(dimension, dimension * weights.size());
    problem.depth = elements / problem.base.cols();
    return problem;
  }

  Matrix points_;
  Problem problem_;
  Information information_;
  Table table_;
};

// Single-precision operations a second when the core does nothing but independent multiply-adds.
double peak_flops(Index repeats) {
  constexpr Index kChains = 12;
  std::array<Pack, kChains> sums{};
  volatile float source = 0.5F;
  for (Pack& sum : sums) sum += source;
  const Pack factor = Pack{} + source;
  const double seconds = seconds_for(repeats, [&](Index) {
    for (Pack& sum : sums) sum = sum * factor + factor;
  });
  for (const Pack& sum : sums) source = source + sum[0];
  return static_cast<double>(2 * kLanes * kChains * repeats) / seconds;
}

}  // namespace

void bind_probes(py::module_& module) {
  // Tests load several builds at once, so each keeps its classes to itself.
  py::class_<LoopProbe>(module, "LoopProbe", py::module_local())
      .def(py::init<const Doubles&, const Doubles&, const Doubles&, double, const py::object&,
                    std::uint64_t>())
      .def("runs", &LoopProbe::runs)
      .def("state", &LoopProbe::state)
      .def("probabilities", &LoopProbe::probabilities)
      .def("draw", &LoopProbe::draw)
      .def("advance", &LoopProbe::advance)
      .def("part", &LoopProbe::part, py::keep_alive<0, 1>());
  TableProbe<SwapTable>::bind(module, "TableProbe");
  TableProbe<BundleTable>::bind(module, "BundleProbe");
  module.def("updated_spectrum", &updated_spectrum);
  module.def("peak_flops", &peak_flops);
}

}  // namespace phidesign::bindings
