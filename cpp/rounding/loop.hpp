#pragma once

#include "base/random.hpp"
#include "base/workers.hpp"
#include "problem/updated_criterion.hpp"
#include "rounding/action.hpp"
#include "rounding/split_weights.hpp"

namespace phidesign {

// The pair (j_t, i_t) of fractional candidates; either may be kNone.
struct Exchange {
  Index added = kNone;
  Index removed = kNone;

  [[nodiscard]] bool empty() const { return added == kNone && removed == kNone; }
};

// The randomized exchange algorithm of Lau, Wang and Zhou, section 2.2: the set S_t with its Z_t, A_t and
// Phi_p(Y_t). `draw` and `apply` make a step and allocate nothing; only `refactorise` does.
class ExchangeLoop {
 public:
  // Step 4: each candidate starts in the set with probability x_j.
  ExchangeLoop(const SplitWeights& split, const Criterion& criterion, const ExchangeParameters& parameters,
               Random random);

  // Steps 1 to 4 of the exchange subroutine.
  Exchange draw() { return {draw_addition(), draw_removal()}; }

  // Its step 5.
  void apply(Exchange exchange);

  // Whether the updated factorisations can no longer be trusted.
  [[nodiscard]] bool drifted() const { return drifted_; }
  void refactorise();

  // The termination condition, confirmed on a fresh factorisation.
  bool terminated();

  // The probability that `draw` picks this candidate: to add it, or to remove it if it is in the set.
  double probability(Index candidate);

  [[nodiscard]] bool holds(Index candidate) const { return chosen_[candidate] != 0; }
  [[nodiscard]] Index size() const { return size_; }
  [[nodiscard]] Indices runs() const;
  [[nodiscard]] Matrix information() const;
  // log Phi_p(Y_t) - log Phi_p(X).
  [[nodiscard]] double log_ratio() const { return log_ratio_; }
  [[nodiscard]] const ActionMatrix& action() const { return action_; }

 private:
  Index draw_addition();
  Index draw_along(Index eigenvector);
  Index draw_removal();
  double removal_acceptance(Index candidate);
  void update(Index candidate, double sign);

  const SplitWeights* split_;
  ExchangeParameters parameters_;
  double log_relaxed_, log_goal_;
  Random random_;
  std::vector<char> chosen_;
  Index size_;
  ActionMatrix action_;
  UpdatedCriterion objective_;
  double log_ratio_ = kInfinity;
  Index updates_ = 0;
  bool drifted_ = false;
  Vector projections_;
};

// The state after a step. The pair is given by place among all candidates.
struct TraceRow {
  std::int64_t added, removed, size;
  double log_ratio, smallest_eigenvalue, c;
};

// The set on which the loop ended, and how it got there.
struct ExchangeOutcome {
  Indices runs;
  bool converged = false;
  double log_ratio = kInfinity;
  std::int64_t iterations = 0;
  std::vector<TraceRow> trace;
};

// Steps 4 to 6 of the algorithm.
ExchangeOutcome run_exchange(const SplitWeights& split, const Criterion& criterion,
                             const ExchangeParameters& parameters, Random random, bool with_trace,
                             const StopToken& stop);

}  // namespace phidesign
