// The functions for regions. A sample is an array with a row for each point.

#include "bindings/arrays.hpp"
#include "bounds/pricing/subdivision.hpp"
#include "factors/projection.hpp"
#include "factors/wandering.hpp"

namespace phidesign::bindings {
namespace {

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
py::tuple ceiling_of(const Polynomials& polynomials, const py::object& aim) {
  const py::function report = aim.attr("report");
  StopToken stop(number(aim, "seconds"));
  ScoreBound found(number(aim, "reached"), number(aim, "tolerance"), number(aim, "most_work"), stop);
  without_gil([&] { run_workers(1, stop, polling(report), [&] { subdivide(polynomials, found); }); });
  return py::make_tuple(found.proven, found.reached, found.work);
}

py::tuple simplex_ceiling(const Longs& powers, const Doubles& coefficients, const py::object& aim) {
  Simplices simplices{{}, as_columns(coefficients)};
  require(powers.ndim() == 2 && powers.size() > 0 && powers.shape(0) == simplices.coefficients.rows() &&
              simplices.coefficients.allFinite(),
          "the powers do not fit the coefficients");
  for (Index row = 0; row < powers.shape(0); ++row)
    simplices.powers.emplace_back(powers.data(row), powers.data(row) + powers.shape(1));
  return ceiling_of(simplices, aim);
}

py::tuple ceiling(const Longs& shape, const Doubles& coefficients, const Doubles& normals,
                  const Doubles& limits, const py::object& aim) {
  const Pieces pieces{as_indices(shape), as_columns(coefficients), as_columns(normals).transpose(),
                      as_columns(limits)};
  Index size = 1;
  for (const Index along : pieces.shape) size *= std::max<Index>(along, 0);
  require(size > 0 && size == pieces.coefficients.rows() && pieces.normals.cols() == length(pieces.shape) &&
              pieces.limits.rows() == pieces.normals.rows() &&
              pieces.limits.cols() == pieces.coefficients.cols() && pieces.coefficients.allFinite(),
          "the parts of the pieces do not fit one another");
  return ceiling_of(pieces, aim);
}

}  // namespace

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
    blends.push_back(
        {places_below(blend.attr("members"), length(axes)), number(blend, "total"), whole(blend, "at_most")});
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

void bind_spaces(py::module_& module) {
  module.def("wander", &wander);
  module.def("shake", &shake);
  module.def("ceiling", &ceiling);
  module.def("simplex_ceiling", &simplex_ceiling);
}

}  // namespace phidesign::bindings
