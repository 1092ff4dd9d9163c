// Fails if a step of the exchange loop allocates. Eigen asserts on its own allocations, and the
// replaced operator new counts all others.

#include <cmath>
#include <cstdio>
#include <cstdlib>

#include "rounding/loop.hpp"

namespace {

long allocations = 0;

long allocations_in_steps(phidesign::Index dimension, double p) {
  using namespace phidesign;
  const Vector weights = Vector::Constant(4 * dimension, 30.5);
  const Matrix rows = Matrix::Random(dimension, weights.size());
  Matrix root;
  whitener(weights(0) * outer_sum(rows), root);
  const SplitWeights split(product(root, rows), weights);
  const Criterion criterion{p, Vector::LinSpaced(dimension, 1, 0.1), 0, {}};
  const auto d = static_cast<double>(dimension);
  ExchangeLoop loop(split, criterion, {0.1, 0.5, 6 * std::sqrt(d), 11 * d, 0}, Random(1));

  const long before = allocations;
  Eigen::internal::set_is_malloc_allowed(false);
  for (int changes = 0; changes < 20;) {
    const Exchange exchange = loop.draw();
    loop.apply(exchange);
    changes += exchange.empty() ? 0 : 1;
  }
  Eigen::internal::set_is_malloc_allowed(true);
  return allocations - before;
}

}  // namespace

void* operator new(std::size_t size) {
  ++allocations;
  return std::malloc(size);
}
void operator delete(void* memory) noexcept { std::free(memory); }
void operator delete(void* memory, std::size_t /*size*/) noexcept { std::free(memory); }

int main() {
  long total = 0;
  for (const int dimension : {3, 30, 150}) {
    for (const double p : {0.0, 1.0, 2.5, 4.0, phidesign::kInfinity})
      total += allocations_in_steps(dimension, p);
  }
  std::printf("allocations in steps of the exchange loop: %ld, and outside them: %ld\n", total,
              allocations - total);
  return total == 0 && allocations > 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
