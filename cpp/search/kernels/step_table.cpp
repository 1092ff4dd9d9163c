#include "search/kernels/step_table.hpp"

#include <utility>

#include "search/tuning/settings.hpp"

namespace phidesign {
namespace {

// change' matrix change and change' along, for a change in some of the elements.
std::pair<double, double> sparse_forms(const Matrix& matrix, const double* along, const Indices& elements,
                                       const double* change) {
  double square = 0, cross = 0;
  for (Index a = 0; a < length(elements); ++a) {
    if (change[a] == 0) continue;
    const double* column = &matrix(0, elements[a]);
    double sum = 0.5 * column[elements[a]] * change[a];
    for (Index b = 0; b < a; ++b) sum += column[elements[b]] * change[b];
    square += sum * change[a];
    cross += along[elements[a]] * change[a];
  }
  return {2 * square, cross};
}

}  // namespace

void StepTable::rank(const Edits& edits, const Information& information, Index run,
                     const Neighbourhood& moves, double most, Vector& losses) {
  const bool trace = !information.determinant();
  const Information::Inverse& inverse = information.part();
  const Index size = edits.elements().rows();
  residual_.resize(size);
  edits.residual(run, residual_);
  pulled_.noalias() = inverse.plain.leftCols(size) * residual_;
  if (trace) weighted_.noalias() = inverse.weighted.leftCols(size) * residual_;
  const double spare = edits.precision(run) - residual_.dot(pulled_.head(size));
  const double energy = trace ? residual_.dot(weighted_.head(size)) : 0;
  const PairLoss loss(information, most);
  losses.setConstant(moves.moves(), kInfinity);
  for (const Line& line : moves.lines()) {
    const Index count = length(line.elements);
    const Eigen::Map<const Matrix> changes(&moves.differences()(line.first_entry), count, line.options);
    const bool dense = count == size && size > tuning::kMostSparseElements;
    if (dense) {
      scratch_.resize(size, 2 * line.options);
      multiply(inverse.plain.topLeftCorner(size, size), changes, scratch_.leftCols(line.options));
      if (trace)
        multiply(inverse.weighted.topLeftCorner(size, size), changes, scratch_.rightCols(line.options));
    }
    for (Index option = 0; option < line.options; ++option) {
      if (!moves.change(line.first_move + option)) continue;
      const auto change = changes.col(option);
      const auto forms = [&](const Matrix& matrix, const Vector& along, Index first) {
        return dense ? std::pair(change.dot(scratch_.col(first + option)), change.dot(along.head(size)))
                     : sparse_forms(matrix, along.data(), line.elements, change.data());
      };
      const auto [h, g] = forms(inverse.plain, pulled_, 0);
      const auto weighted_forms = [&] {
        const auto [hp, gp] = forms(inverse.weighted, weighted_, line.options);
        return Eigen::Array3d(hp, gp, energy);
      };
      if (h != 0) losses(line.first_move + option) = loss.of({h, g, spare}, weighted_forms);
    }
  }
}

}  // namespace phidesign
