#include "bounds/pricing/bernstein.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <utility>

namespace phidesign {

Patch::Patch(Indices shape, Vector coefficients)
    : shape_(std::move(shape)),
      coefficients_(std::move(coefficients)),
      low_(Vector::Zero(axes())),
      high_(Vector::Ones(axes())) {}

Index Patch::stride(Index axis) const {
  return std::accumulate(shape_.begin() + axis + 1, shape_.end(), Index{1}, std::multiplies<>());
}

bool Patch::interior(Index place, Index axis) const {
  const Index along = place / stride(axis) % shape_[axis];
  return along > 0 && along < shape_[axis] - 1;
}

double Patch::bend(Index place, Index first, Index second) const {
  const Index steps = first == second ? 2 : 1, a = stride(first), b = stride(second);
  if (shape_[first] <= steps) return 0;
  for (const Index axis : {first, second}) {
    const Index along = place / stride(axis) % shape_[axis];
    place -= std::max<Index>(along + steps + 1 - shape_[axis], 0) * stride(axis);
  }
  const double* c = &coefficients_(place);
  return std::abs(c[0] - c[a] - c[b] + c[a + b]) *
         static_cast<double>((shape_[first] - 1) * (shape_[second] - 1));
}

bool Patch::has_sign(Index axis, int order, double sign) const {
  const Index gap = stride(axis), block = gap * shape_[axis];
  const double* c = coefficients_.data();
  for (Index first = 0; first < coefficients_.size(); first += block) {
    for (Index i = first; i < first + block - order * gap; ++i) {
      const double rise = c[i + gap] - c[i];
      if (sign * (order == 1 ? rise : c[i + 2 * gap] - c[i + gap] - rise) < 0) return false;
    }
  }
  return true;
}

Patch Patch::face(Index axis, bool upper) const {
  const Index gap = stride(axis), block = gap * shape_[axis];
  const Eigen::Map<const Matrix> blocks(coefficients_.data(), block, coefficients_.size() / block);
  Patch result(shape_, blocks.middleRows(upper ? block - gap : 0, gap).reshaped());
  result.shape_[axis] = 1;
  result.low_ = low_;
  result.high_ = high_;
  result.low_(axis) = result.high_(axis) = upper ? high_(axis) : low_(axis);
  return result;
}

Patch Patch::half(Index axis, bool upper) const {
  Patch result = *this;
  (upper ? result.low_ : result.high_)(axis) = (low_(axis) + high_(axis)) / 2;
  const Index gap = stride(axis), block = gap * shape_[axis];
  for (Index first = 0; first < coefficients_.size(); first += block) {
    double* c = result.coefficients_.data() + first;
    for (Index done = gap; done < block; done += gap) {
      if (upper) {
        for (Index i = 0; i < block - done; ++i) c[i] = (c[i] + c[i + gap]) / 2;
      } else {
        for (Index i = block - 1; i >= done; --i) c[i] = (c[i] + c[i - gap]) / 2;
      }
    }
  }
  return result;
}

Vector Patch::affine(const VectorView& normal, double limit) const {
  Vector values(coefficients_.size());
  values(0) = normal.dot(low_) - limit;
  for (Index axis = axes() - 1, filled = 1; axis >= 0; filled *= shape_[axis--]) {
    for (Index along = 1; along < shape_[axis]; ++along) {
      const double share = static_cast<double>(along) / static_cast<double>(shape_[axis] - 1);
      values.segment(along * filled, filled) =
          values.head(filled).array() + normal(axis) * (high_(axis) - low_(axis)) * share;
    }
  }
  return values;
}

}  // namespace phidesign
