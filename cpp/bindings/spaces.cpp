// The functions for regions and factorials. A design or a sample is an array with a row for each point.

#include <memory>

#include "bindings/arrays.hpp"
#include "bounds/pricing/simplices.hpp"
#include "bounds/pricing/subdivision.hpp"
#include "candidates/factorial.hpp"
#include "candidates/tree.hpp"
#include "factors/projection.hpp"
#include "factors/wandering.hpp"
#include "models/product_basis.hpp"
#include "search/search.hpp"

namespace phidesign::bindings {
namespace {

Indices places_below(const py::handle& array, Index end) {
  Indices places = as_indices(array.cast<Longs>());
  for (const Index place : places) require(place >= 0 && place < end, "a place is out of range");
  return places;
}

std::unique_ptr<Region> as_region(const py::handle& given) {
  std::vector<Axis> axes;
  for (const py::handle axis : given.attr("axes")) {
    const Vector levels = whole_vector(axis.attr("uneven"));
    axes.push_back({number(axis, "low"),
                    number(axis, "high"),
                    number(axis, "step"),
                    {levels.begin(), levels.end()},
                    axis.attr("ordered").cast<bool>()});
  }
  std::vector<Blend> blends;
  for (const py::handle blend : given.attr("blends")) {
    blends.push_back({places_below(blend.attr("members"), length(axes)), number(blend, "total"),
                      blend.attr("at_most").cast<Index>()});
  }
  Matrix normals = as_columns(given.attr("normals").cast<Doubles>()).transpose();
  Vector limits = as_vector(given.attr("limits").cast<Doubles>(), normals.rows());
  require(normals.cols() == length(axes), "the conditions do not fit the factors");
  return std::make_unique<Region>(std::move(axes), std::move(blends), std::move(normals), std::move(limits));
}

Matrix as_points(const py::handle& array, const Region& region) {
  Matrix points = as_columns(array.cast<Doubles>());
  require(points.rows() == region.size() && points.allFinite(), "the points do not fit the region");
  return points;
}

std::unique_ptr<Basis> as_product_basis(const py::handle& given, const Region& region, double cap) {
  std::vector<Univariate> univariates;
  for (const py::handle univariate : given.attr("univariates")) {
    const Univariate& own = univariates.emplace_back(Univariate{univariate.attr("factor").cast<Index>(),
                                                                whole_vector(univariate.attr("table")),
                                                                univariate.attr("by_level").cast<bool>()});
    require(own.factor >= 0 && own.factor < region.size(), "a univariate function has no factor");
    require(own.by_level ? own.table.size() == region.axis(own.factor).count()
                         : own.table.size() == 0 || own.table.size() >= 4,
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
  for (const py::handle own : given.attr("touched")) touched.push_back(places_below(own, length(columns)));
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

std::unique_ptr<Basis> as_tree(const py::handle& given, const Region& region) {
  Matrix rows = as_columns(given.attr("rows").cast<Doubles>());
  Vector caps = as_vector(given.attr("caps").cast<Doubles>(), rows.cols());
  const auto depths = given.attr("offsets").cast<py::list>();
  std::vector<Indices> offsets(depths.size());
  Index nodes = rows.cols();
  for (Index depth = length(offsets) - 1; depth >= 0; --depth) {
    offsets[depth] = as_offsets(depths[depth], nodes);
    nodes = length(offsets[depth]) - 1;
  }
  require(nodes == 1 && length(offsets) == region.size(), "the tree does not fit the region");
  return std::make_unique<Tree>(std::move(offsets), std::move(rows), std::move(caps));
}

Units as_layout(const py::handle& given, Index factors, Index k) {
  Units layout;
  if (given.is_none()) return layout;
  const Matrix loadings = as_columns(given.attr("loadings").cast<Doubles>());
  for (const py::handle starts : given.attr("starts")) {
    require(loadings.rows() == k && layout.depth() < loadings.cols(), "the loadings do not fit the blocks");
    Units::Level level{as_offsets(starts, k), {}, loadings.col(layout.depth())};
    for (Index block = 0; block < level.count(); ++block)
      level.blocks.insert(level.blocks.end(), level.size(block), block);
    layout.levels.push_back(std::move(level));
  }
  layout.factor_strata = places_below(given.attr("factor_strata"), layout.depth() + 1);
  require(length(layout.factor_strata) == factors, "the hard factors do not fit the region");
  return layout;
}

Allows as_allows(const py::object& function) {
  if (function.is_none()) return {};
  return [&function](const Matrix& points) {
    const WithGil gil;
    const auto answer = call_back(function, py::make_tuple(to_transposed_array(points))).cast<Longs>();
    require(answer.size() == points.cols(), "expected an answer for each point");
    return std::vector<bool>(answer.data(), answer.data() + answer.size());
  };
}

py::tuple search_coordinates(const py::object& given, const py::list& elites, const py::list& starts,
                             const py::object& epoch, double log_goal, double seconds,
                             const py::function& report) {
  const py::object terrain = given.attr("terrain"), source = terrain.attr("basis"),
                   allows = terrain.attr("allows");
  const auto region = as_region(terrain.attr("region"));
  const auto basis = py::hasattr(source, "univariates")
                         ? as_product_basis(source, *region, number(terrain, "cap"))
                     : py::hasattr(source, "offsets") ? as_tree(source, *region)
                                                      : as_factorial(source, *region);
  const py::object blocks = terrain.attr("blocks");
  const auto k = given.attr("k").cast<Index>();
  const Matrix map = as_columns(given.attr("map").cast<Doubles>());
  const Vector scales = whole_vector(given.attr("scales"));
  Landscape landscape{
      {region.get(), basis.get(), as_indices(terrain.attr("grid_levels").cast<Longs>()), as_allows(allows)},
      map,
      {number(given, "p"), scales, map.rows() - scales.size()},
      as_columns(given.attr("base").cast<Doubles>()),
      as_points(given.attr("sample"), *region),
      k,
      number(given, "task_work"),
      as_layout(blocks, region->size(), k),
      {}};
  require(map.cols() == basis->size() && scales.size() <= map.rows() && landscape.base.rows() == map.rows() &&
              landscape.base.cols() == map.rows() &&
              length(landscape.terrain.grid_levels) == region->size() && landscape.sample.cols() > 0 &&
              landscape.k > 0,
          "the parts of the landscape do not fit one another");
  const auto as_design = [&](const py::handle& array) {
    Matrix points = as_points(array, *region);
    require(points.cols() == landscape.k, "a design has the wrong size");
    return points;
  };
  if (!blocks.is_none()) {
    for (const py::handle design : blocks.attr("witnesses")) landscape.witnesses.push_back(as_design(design));
    landscape.full = blocks.attr("full").cast<bool>();
    require(!landscape.witnesses.empty(), "blocks need a design to start from");
  }
  std::vector<Elite> known;
  for (const py::handle elite : elites)
    known.push_back(
        {{{}, kInfinity, as_design(elite.attr("points"))}, elite.attr("style").cast<std::uint64_t>()});
  std::vector<Matrix> first;
  for (const py::handle start : starts) first.push_back(as_design(start));
  const Epoch settings = as_epoch(epoch, {}, log_goal + landscape.criterion.log_relaxed());
  StopToken stop(seconds);
  const EpochOutcome outcome = without_gil(
      [&] { return search(landscape, std::move(known), first, settings, stop, polling(report)); });
  py::list found;
  for (const Elite& elite : outcome.population.elites())
    found.append(py::make_tuple(to_transposed_array(elite.design.points), elite.style));
  return py::make_tuple(found, outcome.tasks, outcome.work);
}

Doubles wander(const py::object& given, const Doubles& starts, Index moves, double radius, double extreme,
               std::uint64_t seed) {
  const auto region = as_region(given);
  Matrix points = as_points(starts, *region);
  const py::object lines = given.attr("lines");
  Wandering wandering(*region, lines.is_none() ? Matrix() : as_points(lines, *region), radius, extreme, seed);
  for (Index run = 0; run < points.cols(); ++run) wandering.walk(points.col(run), moves);
  return to_transposed_array(points);
}

Doubles shake(const py::object& given, const Doubles& starts, double radius, std::uint64_t seed) {
  const auto region = as_region(given);
  Matrix points = as_points(starts, *region);
  Random random(seed);
  Projection projection(*region);
  for (Index run = 0; run < points.cols(); ++run) projection.shake(points.col(run), radius, random);
  return to_transposed_array(points);
}

template <class Polynomials>
py::tuple ceiling_of(const Polynomials& polynomials, double reached, double tolerance, double most_work,
                     double seconds, const py::function& report) {
  StopToken stop(seconds);
  ScoreBound found(reached, tolerance, most_work, stop);
  without_gil([&] { run_workers(1, stop, polling(report), [&] { subdivide(polynomials, found); }); });
  return py::make_tuple(found.proven, found.reached, found.work);
}

py::tuple simplex_ceiling(const Longs& powers, const Doubles& coefficients, double reached, double tolerance,
                          double most_work, double seconds, const py::function& report) {
  Simplices simplices{{}, as_columns(coefficients)};
  require(powers.ndim() == 2 && powers.size() > 0 && powers.shape(0) == simplices.coefficients.rows() &&
              simplices.coefficients.allFinite(),
          "the powers do not fit the coefficients");
  for (Index row = 0; row < powers.shape(0); ++row)
    simplices.powers.emplace_back(powers.data(row), powers.data(row) + powers.shape(1));
  return ceiling_of(simplices, reached, tolerance, most_work, seconds, report);
}

py::tuple ceiling(const Longs& shape, const Doubles& coefficients, const Doubles& normals,
                  const Doubles& limits, double reached, double tolerance, double most_work, double seconds,
                  const py::function& report) {
  const Pieces pieces{as_indices(shape), as_columns(coefficients), as_columns(normals).transpose(),
                      as_columns(limits)};
  Index size = 1;
  for (const Index along : pieces.shape) size *= std::max<Index>(along, 0);
  require(size > 0 && size == pieces.coefficients.rows() && pieces.normals.cols() == length(pieces.shape) &&
              pieces.limits.rows() == pieces.normals.rows() &&
              pieces.limits.cols() == pieces.coefficients.cols() && pieces.coefficients.allFinite(),
          "the parts of the pieces do not fit one another");
  return ceiling_of(pieces, reached, tolerance, most_work, seconds, report);
}

}  // namespace

void bind_spaces(py::module_& module) {
  module.def("search_coordinates", &search_coordinates);
  module.def("wander", &wander);
  module.def("shake", &shake);
  module.def("ceiling", &ceiling);
  module.def("simplex_ceiling", &simplex_ceiling);
}

}  // namespace phidesign::bindings
