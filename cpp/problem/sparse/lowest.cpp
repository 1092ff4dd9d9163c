#include "problem/sparse/lowest.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>

#include "base/random.hpp"

namespace phidesign::sparse {
namespace {

using Block = Eigen::Matrix<double, kBlock, 1>;
using Square = Eigen::Matrix<double, kBlock, kBlock>;

// A vector with less than this share of its square outside the others' span adds only rounding.
constexpr double kLeastNovelty = 1e-9;
// Lanczos's method ends once so many steps have moved its estimate by less than this share.
constexpr Index kLanczosStride = 6, kMostLanczosSteps = 3000;
constexpr double kLanczosTolerance = 1e-11;

Vector noise(const Pattern& pattern, std::uint64_t stream) {
  Random random(0, stream);
  Vector vector = Vector::NullaryExpr(pattern.width, [&] { return random.uniform() - 0.5; });
  return pattern.centred ? Vector(vector.array() - vector.mean()) : vector;
}

// a b'. The general product would first copy both, which costs more than the sums.
Matrix outer_sum(const Matrix& a, const Matrix& b) {
  Matrix total(a.rows(), b.rows());
  for (Index i = 0; i < a.rows(); i += kBlock) {
    for (Index j = 0; j < b.rows(); j += kBlock) {
      Square part = Square::Zero();
      for (Index at = 0; at < a.cols(); ++at) {
        const Block left = a.col(at).segment<kBlock>(i);
        for (Index c = 0; c < kBlock; ++c) part.col(c) += left * b(j + c, at);
      }
      total.block<kBlock, kBlock>(i, j) = part;
    }
  }
  return total;
}

// turn' rows + extra x', with the rows of 0 kept.
Matrix turned(const Matrix& rows, const Matrix& turn, const Vector& extra, const Vector& x) {
  Matrix whole = Matrix::Zero(rows.rows(), rows.rows() + 1), result(rows.rows(), rows.cols());
  whole.topLeftCorner(turn.cols(), turn.rows()) = turn.transpose();
  whole.col(rows.rows()).head(extra.size()) = extra;
  for (Index i = 0; i < rows.rows(); i += kBlock) {
    for (Index j = 0; j < rows.rows(); j += kBlock) {
      const Square part = whole.block<kBlock, kBlock>(i, j);
      const Block last = whole.col(rows.rows()).segment<kBlock>(i);
      for (Index at = 0; at < rows.cols(); ++at) {
        Block total = j > 0 ? Block(result.col(at).segment<kBlock>(i)) : last * (x.size() > 0 ? x[at] : 0);
        for (Index c = 0; c < kBlock; ++c) total += part.col(c) * rows(j + c, at);
        result.col(at).segment<kBlock>(i) = total;
      }
    }
  }
  return result;
}

// The largest eigenvalue of a tridiagonal matrix, from above, by bisection on the signs of its pivots.
double largest_of(const std::vector<double>& diagonal, const std::vector<double>& beside) {
  double low = *std::max_element(diagonal.begin(), diagonal.end()), high = 3 * low;
  for (int halving = 0; halving < 50; ++halving) {
    const double middle = (low + high) / 2;
    double pivot = middle - diagonal[0];
    for (Index i = 1; i < length(diagonal) && pivot > 0; ++i)
      pivot = middle - diagonal[i] - beside[i - 1] * (beside[i - 1] / pivot);
    (pivot > 0 ? high : low) = middle;
  }
  return high;
}

}  // namespace

Lowest::Lowest(const Pattern& pattern, Index count, const MatrixView& start)
    : values(std::min(count, pattern.rank())),
      vectors(Matrix::Zero((values.size() + kBlock - 1) / kBlock * kBlock, pattern.width)) {
  const Index known = std::min(start.rows(), values.size());
  if (known > 0) vectors.topRows(known) = start.topRows(known);
  for (Index i = known; i < values.size(); ++i) vectors.row(i) = noise(pattern, i).normalized();
}

void Lowest::orthonormalise() {
  for (Index i = 0; i < values.size(); ++i) {
    for (int pass = 0; pass < 2; ++pass) {
      vectors.row(i) -= (vectors.row(i) * vectors.topRows(i).transpose()) * vectors.topRows(i);
      vectors.row(i).stableNormalize();
    }
  }
}

// With Y W' = V', the pencil of Rayleigh and Ritz is (W V', W W'). Where one direction swamps the others, the
// vectors are only made orthonormal, and the step is taken again.
void Lowest::refine(const Factor<double>& factor) {
  const Index count = values.size();
  for (int attempt = 0; attempt < 4; ++attempt) {
    Matrix solved = vectors;
    factor.solve(solved);
    const Matrix gram = outer_sum(solved, solved).topLeftCorner(count, count);
    const Eigen::LLT<Matrix> root(gram);
    const Vector novelty = root.matrixLLT().diagonal().cwiseAbs2().cwiseQuotient(gram.diagonal());
    if (root.info() == Eigen::Success && novelty.minCoeff() > kLeastNovelty) {
      const Matrix whitener = root.matrixU().solve(Matrix::Identity(count, count));
      const Matrix energy = outer_sum(solved, vectors).topLeftCorner(count, count);
      const Eigen::SelfAdjointEigenSolver<Matrix> ritz(whitener.transpose() * energy * whitener);
      values = ritz.eigenvalues().cwiseMax(kEpsilon * kEpsilon * ritz.eigenvalues()[count - 1]);
      vectors = turned(solved, whitener * ritz.eigenvectors(), Vector(), Vector());
      return;
    }
    values = gram.diagonal().cwiseSqrt().cwiseInverse();
    vectors = solved;
    orthonormalise();
  }
}

// The new direction is q = (x - V' a) / size, for a = V x. Then V Y q' and q Y q' follow from Y x = u.
void Lowest::follow(const Vector& z, const Vector& x, double leverage, double sign) {
  const Index count = values.size();
  const Vector a = (vectors * x).head(count);
  const double square = x.squaredNorm() - a.squaredNorm(), size = std::sqrt(square);
  const Index more = square > kLeastNovelty * x.squaredNorm() ? 1 : 0;
  Matrix energy = Matrix::Zero(count + more, count + more);
  Vector reach(count + more);
  energy.diagonal().head(count) = values;
  reach.head(count) = z;
  if (more > 0) {
    const Vector pushed = values.cwiseProduct(a);
    energy.row(count).head(count) = (z - pushed) / size;
    energy(count, count) = (leverage - 2 * a.dot(z) + a.dot(pushed)) / square;
    reach[count] = (leverage - a.dot(z)) / size;
  }
  const Eigen::SelfAdjointEigenSolver<Matrix> ritz(energy + sign * reach * reach.transpose());
  values = ritz.eigenvalues().head(count).cwiseMax(kEpsilon * values[0]);
  const Vector extra =
      more > 0 ? Vector(ritz.eigenvectors().row(count).head(count) / size) : Vector::Zero(count);
  vectors =
      turned(vectors, ritz.eigenvectors().topLeftCorner(count, count) - a * extra.transpose(), extra, x);
}

Vector Lowest::along(const Rows& rows, Index row) const {
  Vector total = Vector::Zero(values.size());
  for (Index at = rows.starts[row]; at < rows.starts[row + 1]; ++at)
    total += rows.values[at] * vectors.col(rows.columns[at]).head(values.size());
  return total;
}

void Lowest::score(const Rows& rows, const Vector& weights, Vector& scores) const {
  Vector whole = Vector::Zero(vectors.rows());
  whole.head(weights.size()) = weights;
  scores.setZero();
  for (Index first = 0; first < vectors.rows(); first += kBlock) {
    const Block part = whole.segment<kBlock>(first);
    for (Index row = 0; row < scores.size(); ++row) {
      Block total = Block::Zero();
      for (Index at = rows.starts[row]; at < rows.starts[row + 1]; ++at)
        total += rows.values[at] * vectors.col(rows.columns[at]).segment<kBlock>(first);
      scores[row] += total.cwiseAbs2().dot(part);
    }
  }
}

// The extreme eigenvalue needs no reorthogonalisation.
double least_eigenvalue(const Pattern& pattern, const Factor<double>& factor, const StopToken& stop) {
  Vector now = noise(pattern, 0).normalized(), before = Vector::Zero(pattern.width), next;
  std::vector<double> diagonal, beside;
  double largest = 0;
  for (Index step = 1; step <= kMostLanczosSteps && !stop.due(); ++step) {
    next = now;
    factor.solve(next);
    if (step > 1) next -= beside.back() * before;
    diagonal.push_back(next.dot(now));
    next -= diagonal.back() * now;
    if (pattern.centred) next.array() -= next.mean();
    beside.push_back(next.norm());
    const bool spanned = !(beside.back() > kLanczosTolerance * diagonal[0]);
    if (spanned || step % kLanczosStride == 0) {
      const double last = std::exchange(largest, largest_of(diagonal, beside));
      if (spanned || largest < last * (1 + kLanczosTolerance)) break;
    }
    before.swap(now);
    now = next / beside.back();
  }
  return 1 / largest;
}

}  // namespace phidesign::sparse
