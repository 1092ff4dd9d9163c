// With x = Y^-1 u and the leverage R = u . x, a step takes c x x' from Y^-1, for c = sign / (1 + sign R). So
// one solve updates every candidate's leverage. The factor is changed only once the steps are kept.
//
// The objective is the log of (mean v^p)^(1/p), over the variances v = 1 / lambda. The largest few are
// followed by their eigenvectors. In the others, v^p / p is stood in for by alpha log v + beta v, whose sums
// are a determinant and a trace. D and A are exact with only that part, and E has only the first.

#include <utility>

#include "problem/sparse/lowest.hpp"
#include "search/steps/prices.hpp"
#include "search/steps/step_tuning.hpp"

namespace phidesign::steps {
namespace {

class SparsePrices : public Prices {
 public:
  SparsePrices(const sparse::Pattern& pattern, Vector weights, Index candidates, double p, Index count,
               const StopToken& stop)
      : pattern_(pattern),
        stop_(stop),
        factor_(pattern, stop),
        weights_(std::move(weights)),
        candidates_(candidates),
        p_(p),
        power_(p < kLeastPower ? 0 : std::min(p, kHighestPower)),
        traced_(power_ > 0 && power_ < kHighestTracedPower),
        followed_(power_ != 0 && power_ != 1),
        now_{Vector(), Vector(), 0, 0, sparse::Lowest(pattern, followed_ ? count : 0, Matrix())},
        kept_(now_) {}

  // False if it is singular. The stand-in touches v^p / p at a typical one of the other variances.
  bool begin() {
    if (!refresh()) return false;
    const Eigen::ArrayXd first = variances();
    const auto others = static_cast<double>(pattern_.rank() - first.size());
    unit_ = followed_ ? first[0] : power_ == 1 ? now_.trace : 1;
    if (power_ == 0) alpha_ = 1;
    if (!traced_ || others == 0) return true;
    const double mean = std::max(now_.trace - first.sum(), kEpsilon * now_.trace) / others / unit_;
    const double typical = power_ > 1 ? std::sqrt(mean * first[first.size() - 1] / unit_) : mean;
    alpha_ = std::max(1 - power_, 0.0) * std::pow(typical, power_);
    beta_ = std::min(power_, 1.0) * std::pow(typical, power_ - 1);
    offset_ = others * (alpha_ + beta_ * mean) - power_ * stand_in();
    return true;
  }

  void changes(Index sign, Vector& found) override {
    const auto ratios = 1 + static_cast<double>(sign) * now_.leverages.array();
    work += kPriceCost * static_cast<double>(candidates_);
    found.setZero(candidates_);
    const double whole = power_ == 0 ? static_cast<double>(pattern_.rank()) : total(power_);
    if (followed_) {
      const Eigen::ArrayXd first = variances(), scaled = first / unit();
      now_.lowest.score(pattern_.rows, first * (scaled.pow(power_) - alpha_ - beta_ * scaled), found);
      work += kScoreCost * static_cast<double>(candidates_ * now_.lowest.vectors.rows());
    }
    if (traced_) found += beta_ / unit_ * now_.squares;
    if (power_ > 0) found.array() *= static_cast<double>(-sign) / whole / ratios;
    if (alpha_ > 0) found.array() -= ratios.max(kLeastRatio).log() * (alpha_ / whole);
    if (sign < 0) found = (ratios > kLeastRatio).select(found, kInfinity);
  }

  void step(Index candidate, Index sign) override {
    const sparse::Rows& rows = pattern_.rows;
    if (pending_.empty()) kept_ = now_;
    Vector x = Vector::Zero(pattern_.width), twice;
    for (Index at = rows.starts[candidate]; at < rows.starts[candidate + 1]; ++at)
      x[rows.columns[at]] = rows.values[at];
    solve(x);
    if (traced_) solve(twice = x);
    const double leverage = rows.times(candidate, x), size = x.squaredNorm(), s = static_cast<double>(sign);
    const double ratio = std::max(1 + s * leverage, kLeastRatio), c = s / ratio;
    for (Index row = 0; row < candidates_; ++row) {
      const double cross = rows.times(row, x);
      now_.leverages[row] -= c * cross * cross;
      if (traced_) now_.squares[row] += c * cross * (c * cross * size - 2 * rows.times(row, twice));
    }
    now_.trace -= c * size;
    now_.log_determinant += std::log(ratio);
    if (followed_) {
      now_.lowest.follow(now_.lowest.along(rows, candidate), x, leverage, s);
      work += turn_cost(pattern_, now_.lowest.vectors.rows());
    }
    now_.cancellation += std::pow(std::max(ratio, 1 / ratio), traced_ ? 2 : 1);
    pending_.push_back({candidate, s, c, std::move(x)});
  }

  [[nodiscard]] double objective() const override { return log_phi(power_); }
  [[nodiscard]] double log_value() const override { return log_phi(traced_ || !followed_ ? power_ : p_); }

  void keep() override {
    // Runs come before they go, so that the factor stays far from singular.
    for (const double sign : {1.0, -1.0}) {
      for (const Pending& step : pending_) {
        if (step.sign != sign) continue;
        factor_.update(step.candidate, sign);
        weights_[step.candidate] += sign;
        work += update_cost(pattern_);
      }
    }
    pending_.clear();
    if (now_.cancellation > kMostCancellation && !refresh()) now_.leverages.setConstant(std::nan(""));
    if (followed_ && ++keeps_ % kKeepsAnIteration == 0) iterate();
  }

  void undo() override {
    if (!pending_.empty()) std::swap(now_, kept_);
    pending_.clear();
  }

 private:
  // For each candidate, u' Y^-1 u and |Y^-1 u|^2; and the trace of Y^-1, and the determinant of Y.
  struct State {
    Vector leverages, squares;
    double trace, log_determinant;
    sparse::Lowest lowest;
    // The sum of the factors by which the steps since the last refresh have magnified rounding errors.
    double cancellation = 0;
  };

  struct Pending {
    Index candidate;
    double sign, c;
    Vector x;
  };

  // The squares are the leverages' slopes along a shift, by a complex step.
  bool refresh() {
    work += refresh_cost(pattern_, traced_);
    if (!factor_.compute(weights_)) return false;
    const auto inverse = sparse::Factor<double>(factor_).invert();
    now_.leverages = inverse.forms.head(candidates_);
    now_.trace = inverse.diagonal.sum();
    now_.log_determinant = inverse.log_determinant;
    now_.cancellation = 0;
    if (traced_) {
      const double shift = 1e-20 / now_.trace;
      sparse::Factor<sparse::Complex> shifted(pattern_, stop_);
      if (!shifted.compute(weights_.cast<sparse::Complex>(), {0, shift})) return false;
      now_.squares = std::move(shifted).invert().forms.head(candidates_).imag() / -shift;
    }
    double last = kInfinity;
    for (Index step = 0; step < kMostIterations && followed_ && !stop_.due(); ++step) {
      iterate();
      if (std::exchange(last, now_.lowest.values[0]) < now_.lowest.values[0] * (1 + kSettled)) break;
    }
    return !stop_.due();
  }

  void solve(Vector& vector) {
    Vector change = Vector::Zero(pending_.empty() ? 0 : vector.size());
    for (const Pending& step : pending_) change += step.c * step.x.dot(vector) * step.x;
    factor_.solve(vector);
    if (!pending_.empty()) vector -= change;
    work += solve_cost(pattern_, candidates_);
  }

  void iterate() {
    now_.lowest.refine(factor_);
    work += iteration_cost(pattern_, now_.lowest.vectors.rows());
  }

  [[nodiscard]] Eigen::ArrayXd variances() const { return now_.lowest.values.cwiseInverse(); }

  // Powers of the variances are taken in this unit, so that none overflows.
  [[nodiscard]] double unit() const { return traced_ ? unit_ : 1 / now_.lowest.values[0]; }

  [[nodiscard]] double stand_in() const {
    const Eigen::ArrayXd first = variances();
    return beta_ * (now_.trace - first.sum()) / unit_ - alpha_ * (now_.log_determinant + first.log().sum());
  }

  // The sum of the variances' powers.
  [[nodiscard]] double total(double power) const {
    const double others = traced_ ? std::max(offset_ + power * stand_in(), 1e-300) : 0;
    return (variances() / unit()).pow(power).sum() + others;
  }

  [[nodiscard]] double log_phi(double power) const {
    const auto rank = static_cast<double>(pattern_.rank());
    return power == 0 ? -now_.log_determinant / rank
                      : std::log(total(power) / rank) / power + std::log(unit());
  }

  const sparse::Pattern& pattern_;
  const StopToken& stop_;
  sparse::Factor<double> factor_;
  Vector weights_;
  Index candidates_, keeps_ = 0;
  double p_, power_, unit_ = 1, alpha_ = 0, beta_ = 0, offset_ = 0;
  bool traced_, followed_;
  State now_, kept_;
  std::vector<Pending> pending_;
};

}  // namespace

std::unique_ptr<Prices> sparse_prices(const sparse::Pattern& pattern, const Vector& weights, Index candidates,
                                      double p, Index count, const StopToken& stop) {
  auto prices = std::make_unique<SparsePrices>(pattern, weights, candidates, p, count, stop);
  return prices->begin() ? std::move(prices) : nullptr;
}

}  // namespace phidesign::steps
