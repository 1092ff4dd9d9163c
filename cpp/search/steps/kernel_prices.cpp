// Given the readings, the sites have the covariance C - A A', where A has a column for each reading. A step
// adds a column, as in a pivoted Cholesky factorisation; or reflects A so that one reading's own part is its
// last column, and drops that. No n x n matrix is made.

#include <algorithm>
#include <unordered_map>

#include "search/steps/prices.hpp"
#include "search/steps/step_tuning.hpp"

namespace phidesign::steps {
namespace {

// One kernel. With M = C_SS + noise I, it keeps T' T = M^-1 and A = C_.S T'.
//
// For the variance that is left, with the `interest` W as a diagonal, it also keeps B = C W A, and each
// site's `reach`: the weighted sum of its squared covariances, given the readings.
class Part {
 public:
  Part(const Kernel& kernel, const Vector& interest, double& work)
      : variances(kernel.covariance.diagonal()),
        kernel_(kernel),
        interest_(interest),
        work_(work),
        least_(kLeastVariance * (variances.array() + kernel.noise + kEpsilon * variances.maxCoeff())) {
    reach_.resize(interest.size());
    for (Index site = 0; site < interest.size(); ++site)
      reach_[site] = kernel.covariance.col(site).cwiseAbs2().dot(interest);
    work_ += kStreamCost * static_cast<double>(interest.size() * interest.size());
  }

  // A reading that adds nothing does no harm to a prediction.
  [[nodiscard]] bool can_read(Index site) const {
    return predicts() || variances[site] + kernel_.noise > least_[site];
  }

  void add(Index site) {
    if (size_ == a_.cols()) grow();
    const Vector known = a_.row(site).head(size_);
    const double root = std::sqrt(std::max(variances[site] + kernel_.noise, least_[site]));
    a_.col(size_) = (kernel_.covariance.col(site) - a_.leftCols(size_) * known) / root;
    if (predicts()) b_.col(size_) = (squared(site) - b_.leftCols(size_) * known) / root;
    t_.row(size_).head(size_) = known.transpose() * t_.topLeftCorner(size_, size_) / -root;
    t_.col(size_).head(size_).setZero();
    t_(size_, size_) = 1 / root;
    log_determinant += 2 * std::log(root);
    condition(size_, 1);
    ++size_;
  }

  // The last reading takes its slot.
  void remove(Index slot) {
    const Index last = size_ - 1;
    Vector mirror = t_.col(slot).head(size_);
    log_determinant += std::log(mirror.squaredNorm());
    mirror[last] += std::copysign(mirror.norm(), mirror[last]);
    mirror *= std::sqrt(2) / mirror.norm();
    for (Matrix* columns : {&a_, &b_}) {
      if (columns->rows() == 0) continue;
      const Vector image = columns->leftCols(size_) * mirror;
      columns->leftCols(size_).noalias() -= image * mirror.transpose();
    }
    auto t = t_.topLeftCorner(size_, size_);
    t -= mirror * (mirror.transpose() * t).eval();
    t.col(slot) = t.col(last).eval();
    condition(size_--, -1);
  }

  // What each site's reading would add to log det, or take from the variance that is left.
  [[nodiscard]] Vector gains() const {
    const Eigen::ArrayXd total = variances.array() + kernel_.noise;
    Vector found = predicts() ? Vector(reach_.array().max(0.0) / total) : Vector(total.max(least_).log());
    return (total > least_).select(found, predicts() ? 0 : -kInfinity);
  }

  // What each reading has added or taken, beside the others.
  [[nodiscard]] Vector losses() const {
    const auto t = t_.topLeftCorner(size_, size_);
    const Vector precisions = t.colwise().squaredNorm();
    if (!predicts()) return -precisions.array().log();
    const Matrix own = a_.leftCols(size_) * t;
    work_ += kProductCost * static_cast<double>(own.size() * size_);
    return (own.cwiseAbs2().transpose() * interest_).cwiseQuotient(precisions);
  }

  Vector variances;
  double log_determinant = 0;

 private:
  [[nodiscard]] bool predicts() const { return interest_.size() > 0; }

  void grow() {
    const Index room = size_ + size_ / 2 + 16;
    a_.conservativeResize(variances.size(), room);
    b_.conservativeResize(interest_.size(), room);
    t_.conservativeResize(room, room);
  }

  // The covariance loses sign a a', for the column that is coming or going. It has so many before the step.
  void condition(Index columns, double sign) {
    const Index last = sign > 0 ? columns : columns - 1;
    const auto a = a_.col(last);
    variances -= sign * a.cwiseAbs2();
    work_ += kColumnCost * static_cast<double>((a.size() + last) * (last + 4) * (predicts() ? 3 : 1));
    if (!predicts()) return;
    const Vector weighted = interest_.cwiseProduct(a);
    const Vector pull = b_.col(last) - a_.leftCols(columns) * (a_.leftCols(columns).transpose() * weighted);
    reach_.array() += a.array() * (a.array() * a.dot(weighted) - 2 * sign * pull.array());
  }

  // A column of C W C. It takes a pass over C, and so is kept.
  const Vector& squared(Index site) {
    if (length(squares_) * variances.size() > kMostSquares && squares_.count(site) == 0) squares_.clear();
    const auto [found, is_new] = squares_.try_emplace(site);
    if (is_new) {
      const Vector weighted = interest_.cwiseProduct(kernel_.covariance.col(site));
      found->second = kernel_.covariance.selfadjointView<Eigen::Lower>() * weighted;
      work_ += kStreamCost * static_cast<double>(kernel_.covariance.size()) / 2;
    }
    return found->second;
  }

  const Kernel& kernel_;
  const Vector& interest_;
  double& work_;
  Eigen::ArrayXd least_;
  Index size_ = 0;
  Matrix a_, b_, t_;
  Vector reach_;
  std::unordered_map<Index, Vector> squares_;
};

class KernelPrices : public Prices {
 public:
  KernelPrices(const std::vector<Kernel>& kernels, const Vector& interest, double runs)
      : interest_(interest), scale_(runs * static_cast<double>(kernels.size())) {
    for (const Kernel& kernel : kernels) parts_.emplace_back(kernel, interest, work);
  }

  [[nodiscard]] bool can_read(Index site) const {
    return std::all_of(parts_.begin(), parts_.end(), [&](const Part& part) { return part.can_read(site); });
  }

  void changes(Index sign, Vector& found) override {
    const double scale = interest_.size() > 0 ? left() : scale_;
    found.setZero(parts_[0].variances.size());
    work += kPriceCost * static_cast<double>(found.size() * length(parts_));
    for (const Part& part : parts_) {
      if (sign > 0) found -= part.gains() / scale;
      if (sign < 0) found(readings_) = (found(readings_) + part.losses() / scale).eval();
    }
  }

  void step(Index candidate, Index sign) override {
    apply(candidate, sign);
    pending_.emplace_back(candidate, sign);
  }

  [[nodiscard]] double objective() const override {
    double total = 0;
    for (const Part& part : parts_) total -= part.log_determinant;
    return interest_.size() > 0 ? std::log(left()) : total / scale_;
  }

  void keep() override { pending_.clear(); }

  void undo() override {
    for (; !pending_.empty(); pending_.pop_back()) apply(pending_.back().first, -pending_.back().second);
  }

 private:
  [[nodiscard]] double left() const { return std::max(parts_[0].variances.dot(interest_), 1e-300); }

  void apply(Index site, Index sign) {
    if (sign > 0) {
      for (Part& part : parts_) part.add(site);
      readings_.push_back(site);
      return;
    }
    const Index slot = std::find(readings_.begin(), readings_.end(), site) - readings_.begin();
    for (Part& part : parts_) part.remove(slot);
    readings_[slot] = readings_.back();
    readings_.pop_back();
  }

  const Vector& interest_;
  double scale_;
  std::vector<Part> parts_;
  Indices readings_;
  std::vector<std::pair<Index, Index>> pending_;
};

}  // namespace

std::unique_ptr<Prices> kernel_prices(const std::vector<Kernel>& kernels, const Vector& interest,
                                      const Indices& readings, double runs) {
  auto prices = std::make_unique<KernelPrices>(kernels, interest, runs);
  for (const Index site : readings) {
    if (!prices->can_read(site)) return nullptr;
    prices->step(site, 1);
  }
  prices->keep();
  return prices;
}

}  // namespace phidesign::steps
