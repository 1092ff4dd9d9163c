// The search, and the problem that it reads. A design is an array with a row for each run's point.

#include <memory>

#include "bindings/arrays.hpp"
#include "candidates/factorial.hpp"
#include "candidates/row_list.hpp"
#include "models/product_basis.hpp"
#include "search/moves/nearby.hpp"
#include "search/scheduler.hpp"

namespace phidesign::bindings {
namespace {

std::unique_ptr<Basis> as_product_basis(const py::handle& given, const Region& region, double cap) {
  std::vector<Univariate> univariates;
  for (const py::handle univariate : given.attr("univariates")) {
    const Univariate& added = univariates.emplace_back(Univariate{whole(univariate, "factor"),
                                                                  whole_vector(univariate.attr("table")),
                                                                  univariate.attr("by_level").cast<bool>()});
    require(added.factor >= 0 && added.factor < region.size(), "a univariate function has no factor");
    require(added.by_level ? added.table.size() == region.axis(added.factor).count()
                           : added.table.size() == 0 || added.table.size() >= 4,
            "a table has the wrong length");
  }
  const auto products = given.attr("products").cast<Longs>();
  require(products.ndim() == 2 && products.size() > 0, "expected a matrix of products");
  Indices places = places_below(products, length(univariates) + 1);
  return std::make_unique<ProductBasis>(region, std::move(univariates), std::move(places), products.shape(1),
                                        cap);
}

// It reads the arrays in place, which `given` keeps alive.
std::unique_ptr<Basis> as_factorial(const py::handle& given, const Region& region) {
  const PoolView pool = as_pool(given.attr("array").cast<py::array>());
  const py::object rows = given.attr("rows"), caps = given.attr("caps");
  using Cells = py::array_t<std::int32_t, py::array::c_style>;
  require(py::isinstance<Cells>(rows) && py::isinstance<py::array_t<double>>(caps),
          "expected cells and caps");
  const auto cells = py::reinterpret_borrow<Cells>(rows);
  const auto most = py::reinterpret_borrow<py::array_t<double>>(caps);
  require(most.ndim() == 1 && most.size() == pool.rows, "the caps do not fit the pool");
  Indices columns = places_below(given.attr("columns"), pool.columns);
  Vector scales = as_vector(given.attr("scales").cast<Doubles>(), length(columns));
  std::vector<Indices> touched;
  for (const py::handle elements : given.attr("touched"))
    touched.push_back(places_below(elements, length(columns)));
  require(length(touched) == region.size(), "the factors do not fit the region");
  return std::make_unique<Factorial>(
      region, pool, Factorial::Cells{cells.data(), most.data(), most.strides(0) / most.itemsize()},
      std::move(columns), std::move(scales), std::move(touched));
}

// Sorted places that begin with 0 and end with `end`, of which no two are the same.
Indices as_offsets(const py::handle& array, Index end) {
  Indices offsets = as_indices(array.cast<Longs>());
  require(offsets.size() > 1 && offsets.front() == 0 && offsets.back() == end &&
              std::adjacent_find(offsets.begin(), offsets.end(), std::greater_equal<>()) == offsets.end(),
          "expected rising offsets");
  return offsets;
}

std::unique_ptr<Basis> as_row_list(const py::handle& given, const Region& region) {
  Matrix rows = as_columns(given.attr("rows").cast<Doubles>());
  Vector caps = as_vector(given.attr("caps").cast<Doubles>(), rows.cols());
  const auto depths = given.attr("offsets").cast<py::list>();
  const auto labelled = given.attr("labels").cast<py::dict>();
  std::vector<Indices> offsets(depths.size()), labels(depths.size());
  Index nodes = rows.cols();
  for (Index depth = length(offsets) - 1; depth >= 0; --depth) {
    offsets[depth] = as_offsets(depths[depth], nodes);
    if (labelled.contains(depth)) labels[depth] = as_indices(labelled[py::int_(depth)].cast<Longs>());
    require(labels[depth].empty() || length(labels[depth]) == nodes, "expected a label for each node");
    nodes = length(offsets[depth]) - 1;
  }
  require(nodes == 1 && length(offsets) == region.size(), "the tree does not fit the region");
  return std::make_unique<RowList>(std::move(offsets), std::move(labels), std::move(rows), std::move(caps));
}

Allows as_allows(const py::object& function) {
  if (function.is_none()) return {};
  return [function = py::handle(function)](const Matrix& points) {
    const WithGil gil;
    const auto answer =
        call_back(py::reinterpret_borrow<py::object>(function), py::make_tuple(to_transposed_array(points)))
            .cast<Longs>();
    require(answer.size() == points.cols(), "expected an answer for each point");
    return std::vector<bool>(answer.data(), answer.data() + answer.size());
  };
}

// A list of rows has no region but the places at each depth of its tree.
Encoding as_encoding(const py::handle& given) {
  const py::object basis = given.attr("basis");
  Encoding encoding{nullptr, nullptr, as_indices(given.attr("grid_levels").cast<Longs>()),
                    as_allows(given.attr("allows"))};
  if (py::hasattr(basis, "offsets")) {
    std::vector<Axis> axes;
    for (const Index count : encoding.grid_levels)
      axes.push_back({0, static_cast<double>(count - 1), 1, {}, false});
    encoding.region = std::make_shared<Region>(axes, std::vector<Blend>(), Matrix(0, length(axes)), Vector());
    encoding.basis = as_row_list(basis, *encoding.region);
    return encoding;
  }
  encoding.region = as_region(given.attr("region"));
  encoding.basis = py::hasattr(basis, "univariates")
                       ? as_product_basis(basis, *encoding.region, number(given, "cap"))
                       : as_factorial(basis, *encoding.region);
  require(length(encoding.grid_levels) == encoding.region->size(), "the grid does not fit the region");
  return encoding;
}

Units as_units(const py::handle& given, Index factors, Index k) {
  Units units;
  units.factor_strata.resize(factors);
  if (given.is_none()) return units;
  const auto for_each_run = [&](const py::handle& array) {
    Indices places = places_below(array, k);
    require(length(places) == k, "expected a block for each run");
    return places;
  };
  for (const py::handle blocks : given.attr("blocks")) {
    Units::Level level{for_each_run(blocks), {}, units.depth() == whole(given, "pinned")};
    level.members.resize(1 + *std::max_element(level.blocks.begin(), level.blocks.end()));
    for (Index run = 0; run < k; ++run) level.members[level.blocks[run]].push_back(run);
    for (const Indices& members : level.members) require(!members.empty(), "a block has no runs");
    units.levels.push_back(std::move(level));
  }
  const Matrix loadings = as_columns(given.attr("loadings").cast<Doubles>());
  const Vector ratios = as_vector(given.attr("ratios").cast<Doubles>(), loadings.cols());
  for (const py::handle starts : given.attr("starts")) {
    const Index place = length(units.nests);
    require(loadings.rows() == k && place < loadings.cols(), "the loadings do not fit the blocks");
    units.nests.push_back(
        {Units::Stretches(as_offsets(starts, k)), loadings.col(place), ratios(place), units.blocks()});
  }
  units.panels = Units::Stretches(as_offsets(given.attr("panels"), k));
  for (const Units::Nest& nest : units.nests) {
    require(std::includes(nest.starts.begin(), nest.starts.end(), units.panels.starts.begin(),
                          units.panels.starts.end()),
            "a block is in two panels");
  }
  units.nested = given.attr("nested").cast<bool>();
  units.cells = for_each_run(given.attr("cells"));
  units.weights = as_vector(given.attr("weights").cast<Doubles>(), k);
  units.crossing = as_columns(given.attr("crossing").cast<Doubles>());
  for (const py::handle anchor : given.attr("anchors"))
    units.anchors.push_back(as_columns(anchor.cast<Doubles>()));
  units.factor_strata = places_below(given.attr("factor_strata"), units.depth() + 1);
  require(length(units.factor_strata) == factors && units.crossing.cols() == k &&
              (!units.nested || length(units.nests) == units.depth()),
          "the units do not fit the region or one another");
  return units;
}

std::vector<Aim> as_aims(const py::handle& given, const Problem& problem) {
  std::vector<Aim> aims;
  for (const py::handle aim : given) {
    const Aim& added = aims.emplace_back(
        Aim{static_cast<Aim::Kind>(whole(aim, "kind")), number(aim, "weight"), number(aim, "order"),
            as_columns(aim.attr("functions").cast<Doubles>()), as_columns(aim.attr("points").cast<Doubles>()),
            as_columns(aim.attr("reading").cast<Doubles>())});
    require(added.functions.size() > 0 && added.functions.rows() <= problem.dimension() &&
                (added.kind != Aim::Kind::kSymmetric ||
                 (added.order >= 1 && added.order <= static_cast<double>(added.functions.cols()))),
            "an aim does not fit the base");
    require(added.points.size() == 0 || (added.points.rows() == problem.sample.rows() &&
                                         added.points.cols() == added.functions.cols() &&
                                         added.reading.rows() == added.functions.rows() &&
                                         added.reading.cols() == problem.candidates.basis->size()),
            "an aim does not fit the region");
  }
  return aims;
}

// An earlier run that cannot be repeated has a negative key, which no point has.
Pattern as_pattern(const py::handle& given, const Problem& problem) {
  Pattern pattern;
  if (given.is_none()) return pattern;
  const Region& region = *problem.candidates.region;
  pattern.mirroring = static_cast<Pattern::Mirroring>(whole(given, "mirroring"));
  pattern.pure_error = whole(given, "pure_error");
  pattern.repeatable = as_points(given.attr("repeatable"), region);
  pattern.treatments = as_indices(given.attr("treatments").cast<Longs>());
  require(pattern.treatments.empty() || length(pattern.treatments) == problem.sample.cols(),
          "expected a treatment for each row");
  pattern.earlier = as_indices(given.attr("earlier").cast<Longs>());
  for (Index& key : pattern.earlier) {
    require(key < pattern.repeatable.cols(), "an earlier run has no point");
    if (key >= 0) key = pattern.treatment(problem.key(pattern.repeatable.col(key)));
  }
  pattern.effects = as_columns(given.attr("effects").cast<Doubles>());
  require(pattern.effects.rows() == 0 || pattern.effects.cols() == length(pattern.earlier) + problem.k,
          "the effects do not fit the runs");
  pattern.centres = problem.keys(as_points(given.attr("centres"), region));
  for (Index& key : pattern.centres) key = pattern.treatment(key);
  for (const py::handle blocks : given.attr("spread")) {
    require(length(pattern.spread.emplace_back(places_below(blocks, problem.k))) == problem.k,
            "expected a block for each run");
  }
  return pattern;
}

// The maps are one above the other.
std::vector<Part> as_parts(const py::handle& given, const Problem& problem) {
  const Index dimension = problem.dimension();
  const auto aims = given.attr("aims").cast<py::tuple>();
  const Matrix scales = as_columns(given.attr("scales").cast<Doubles>());
  const Matrix maps = as_columns(given.attr("maps").cast<Doubles>()).transpose();
  const Vector weights = as_vector(given.attr("weights").cast<Doubles>(), scales.cols());
  require(scales.size() > 0 && scales.rows() <= dimension &&
              (maps.size() == 0 || maps.rows() == dimension * scales.cols()),
          "the scales or the maps do not fit the base");
  std::vector<Part> parts;
  parts.reserve(scales.cols());
  for (Index part = 0; part < scales.cols(); ++part) {
    parts.push_back({{number(given, "p"), scales.col(part), dimension - scales.rows(),
                      aims.empty() ? std::vector<Aim>() : as_aims(aims[part], problem)},
                     weights(part),
                     maps.size() > 0 ? Matrix(maps.middleRows(part * dimension, dimension)) : Matrix()});
  }
  return parts;
}

Matrix as_design(const py::handle& array, const Problem& problem) {
  Matrix points = as_points(array, *problem.candidates.region);
  require(problem.list
              ? (points.array() >= 0 && points.array() < static_cast<double>(problem.list->size())).all()
              : points.cols() == problem.k || (!problem.limits.fixed_size && points.cols() > 0),
          "a design does not fit the problem");
  return points;
}

// `given` keeps alive what this reads in place.
Problem as_problem(const py::object& given) {
  const py::object encoding = given.attr("encoding"), limits = given.attr("limits"),
                   shares = given.attr("shares");
  Problem problem;
  problem.candidates = as_encoding(encoding);
  const Region& region = *problem.candidates.region;
  problem.sample = as_points(encoding.attr("sample"), region);
  problem.depth = whole(encoding, "depth");
  problem.loaded = encoding.attr("loaded").cast<bool>();
  problem.k = whole(given, "k");
  problem.units = as_units(given.attr("units"), region.size(), problem.k);
  problem.base = as_columns(given.attr("base").cast<Doubles>());
  problem.parts = as_parts(given, problem);
  problem.pattern = as_pattern(given.attr("pattern"), problem);
  require(problem.candidates.basis->size() == length(problem.parts) * problem.depth * problem.stride() &&
              problem.base.cols() == length(problem.parts) * problem.dimension() &&
              problem.sample.cols() > 0 && problem.k > 0,
          "the parts of the problem do not fit one another");
  const Units& units = problem.units;
  const auto fits = [&](const Matrix& anchor) { return anchor.rows() == problem.width() + units.crossed(); };
  require(units.depth() == 0 || (units.anchors.size() == problem.parts.size() &&
                                 std::all_of(units.anchors.begin(), units.anchors.end(), fits)),
          "the anchors do not fit the problem");
  problem.limits = as_limits(limits, whole(limits, "size"));
  problem.limits.in_region = whole(limits, "size") == 0;
  problem.limits.prices = whole_vector(limits.attr("prices"));
  problem.limits.fixed_size = limits.attr("fixed_size").cast<bool>();
  const Matrix required = as_points(given.attr("required"), region);
  for (Index run = 0; run < required.cols(); ++run) ++problem.required[problem.key(required.col(run))];
  for (const py::handle filling : given.attr("fillings"))
    problem.fillings.push_back(as_design(filling, problem));
  problem.full = given.attr("full").cast<bool>();
  if (shares.is_none()) return problem;
  const auto& list = dynamic_cast<const RowList&>(*problem.candidates.basis);
  const Matrix& rows = list.rows();
  problem.list =
      std::make_unique<Shortlist>(Shortlist{rows, PackedPoints(rows),
                                            SplitWeights(rows.topRows(problem.bundled() ? 0 : rows.rows()),
                                                         as_vector(shares.cast<Doubles>(), rows.cols())),
                                            indices_of(encoding.attr("basis").attr("caps"), rows.cols())});
  if (!problem.bundled()) problem.list->split.fixed_z += problem.base;
  return problem;
}

py::tuple run_search(const py::object& given, const py::list& elites, const py::list& starts,
                     const py::object& epoch, const py::function& report, const py::object& meanwhile) {
  const Problem problem = as_problem(given);
  std::vector<Elite> known;
  for (const py::handle elite : elites)
    known.push_back(
        {{as_design(elite.attr("points"), problem), {}}, elite.attr("style").cast<std::uint64_t>()});
  std::vector<Matrix> first;
  for (const py::handle start : starts) first.push_back(as_design(start, problem));
  const py::object exchange = epoch.attr("exchange");
  const Epoch settings{
      {exchange.is_none() ? ExchangeParameters() : as_parameters(exchange),
       static_cast<StartKind>(whole(epoch, "start_kind")), epoch.attr("seed").cast<std::uint64_t>(),
       number(epoch, "log_goal") + problem.log_relaxed(), number(epoch, "task_work")},
      whole(epoch, "first_task"),
      whole(epoch, "least_tasks"),
      number(epoch, "pause_work"),
      number(epoch, "most_work"),
      whole(epoch, "threads"),
      std::max<Index>(whole(epoch, "batch"), 1),
      [&] {
        const WithGil gil;
        call_back(meanwhile);
      }};
  StopToken stop(number(epoch, "seconds"));
  const EpochOutcome outcome =
      without_gil([&] { return search(problem, std::move(known), first, settings, stop, polling(report)); });
  py::list found;
  for (const Elite& elite : outcome.population)
    found.append(py::make_tuple(to_transposed_array(elite.design.points), elite.style));
  return py::make_tuple(found, outcome.tasks, outcome.work);
}

py::tuple nearby(const py::object& given, double seconds, const py::function& report) {
  const Problem problem = as_problem(given);
  require(problem.list && problem.list->size() % problem.k == 0, "the runs have different numbers of points");
  Indices runs;
  double work = 0;
  without_gil([&] {
    StopToken stop(seconds);
    run_workers(1, stop, polling(report), [&] { runs = choose_nearby(problem, stop, work); });
  });
  return py::make_tuple(to_array(runs), work);
}

}  // namespace

void bind_search(py::module_& module) {
  module.def("search", &run_search);
  module.def("choose_nearby", &nearby);
}

}  // namespace phidesign::bindings
