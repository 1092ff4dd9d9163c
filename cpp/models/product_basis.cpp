#include "models/product_basis.hpp"

#include <algorithm>
#include <utility>

namespace phidesign {
namespace {

// The cubic through four neighbouring entries, at `t` spacings past the first, in Newton's form.
struct Cubic {
  Cubic(const Vector& table, double position) {
    const Index start = std::clamp<Index>(static_cast<Index>(position) - 1, 0, table.size() - 4);
    const auto y = table.segment<4>(start);
    t = position - static_cast<double>(start);
    zeroth = y(0);
    first = y(1) - y(0);
    second = (y(2) - 2 * y(1) + y(0)) / 2;
    third = (y(3) - 3 * y(2) + 3 * y(1) - y(0)) / 6;
  }

  [[nodiscard]] double value() const { return zeroth + t * (first + (t - 1) * (second + (t - 2) * third)); }
  [[nodiscard]] double slope() const { return first + (2 * t - 1) * second + (3 * t * (t - 2) + 2) * third; }

  double t, zeroth, first, second, third;
};

}  // namespace

ProductBasis::ProductBasis(const Region& region, std::vector<Univariate> univariates, Indices products,
                           Index depth, double cap)
    : region_(&region),
      univariates_(std::move(univariates)),
      products_(std::move(products)),
      depth_(depth),
      cap_(cap),
      lows_(region.size()),
      slopes_(region.size()),
      univariates_of_(region.size()),
      touched_(region.size()) {
  for (Index factor = 0; factor < region.size(); ++factor) {
    lows_(factor) = region.axis(factor).low;
    slopes_(factor) = 2 / region.axis(factor).width();
  }
  for (Index place = 0; place < length(univariates_); ++place)
    univariates_of_[univariates_[place].factor].push_back(place);
  for (Index entry = 0; entry < length(products_); ++entry) {
    if (products_[entry] == length(univariates_)) continue;
    Indices& touched = touched_[univariates_[products_[entry]].factor];
    if (touched.empty() || touched.back() != entry / depth_) touched.push_back(entry / depth_);
  }
}

double ProductBasis::tabled(const Univariate& univariate, double setting) const {
  const Axis& axis = region_->axis(univariate.factor);
  if (univariate.by_level) return univariate.table(axis.place(setting));
  return Cubic(univariate.table,
               (setting - axis.low) / axis.width() * static_cast<double>(univariate.table.size() - 1))
      .value();
}

double ProductBasis::slope(const Univariate& univariate, double setting) const {
  const Axis& axis = region_->axis(univariate.factor);
  if (!axis.continuous()) return 0;
  if (univariate.table.size() == 0) return 2 / axis.width();
  const double density = static_cast<double>(univariate.table.size() - 1) / axis.width();
  return density * Cubic(univariate.table, (setting - axis.low) * density).slope();
}

inline void ProductBasis::set(Index factor, double setting, Vector& memo) const {
  for (const Index place : univariates_of_[factor]) {
    const Univariate& univariate = univariates_[place];
    memo(place) = univariate.table.size() > 0 ? tabled(univariate, setting)
                                              : (setting - lows_(factor)) * slopes_(factor) - 1;
  }
}

inline double ProductBasis::element(Index place, const Vector& memo) const {
  const Index* operands = &products_[place * depth_];
  if (depth_ == 2) return memo(operands[0]) * memo(operands[1]);
  double product = memo(operands[0]);
  for (Index level = 1; level < depth_; ++level) product *= memo(operands[level]);
  return product;
}

// The memo has the univariate functions' values, a 1, and a copy of both from which a move is undone.
void ProductBasis::evaluate(const VectorView& point, Vector& memo, double* values) const {
  const Index count = length(univariates_) + 1;
  memo.resize(2 * count);
  for (Index factor = 0; factor < point.size(); ++factor) set(factor, point(factor), memo);
  memo(count - 1) = 1;
  memo.tail(count) = memo.head(count);
  for (Index place = 0, elements = size(); place < elements; ++place) values[place] = element(place, memo);
}

bool ProductBasis::after(const VectorView& /*point*/, const Direction& direction, const Change& change,
                         const Indices& elements, Vector& memo, double* values) const {
  set(direction.lead, change.lead, memo);
  if (direction.partner != kNone) set(direction.partner, change.partner, memo);
  for (const Index place : elements) *values++ = element(place, memo);
  for (const Index factor : {direction.lead, direction.partner}) {
    if (factor == kNone) continue;
    for (const Index place : univariates_of_[factor]) memo(place) = memo(length(univariates_) + 1 + place);
  }
  return true;
}

void ProductBasis::gradient(const VectorView& point, const VectorView& weights, PointView out) const {
  Vector values = Vector::Ones(length(univariates_) + 1), pulls = Vector::Zero(values.size());
  for (Index factor = 0; factor < point.size(); ++factor) set(factor, point(factor), values);
  for (Index place = 0; place < weights.size(); ++place) {
    const Index* operands = &products_[place * depth_];
    for (Index level = 0; level < depth_; ++level) {
      double rest = weights(place);
      for (Index other = 0; other < depth_; ++other) rest *= other == level ? 1 : values(operands[other]);
      pulls(operands[level]) += rest;
    }
  }
  out.setZero();
  for (Index place = 0; place < length(univariates_); ++place) {
    const Univariate& univariate = univariates_[place];
    out(univariate.factor) += pulls(place) * slope(univariate, point(univariate.factor));
  }
}

}  // namespace phidesign
