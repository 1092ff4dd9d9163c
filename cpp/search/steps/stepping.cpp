#include "search/steps/stepping.hpp"

#include "search/steps/step_tuning.hpp"

namespace phidesign::steps {
namespace {

class Stepper {
 public:
  Stepper(const Stepping& task, Prices& prices, Random random, const StopToken& stop)
      : task_(task),
        prices_(prices),
        random_(random),
        stop_(stop),
        usage_(task.limits, task.start),
        counts_(Vector::Zero(task.caps.size())),
        rest_(task.caps.size(), 0),
        size_(length(task.start)) {
    for (const Index run : task.start) counts_[run] += 1;
  }

  std::optional<Indices> run() {
    if (!repair()) return std::nullopt;
    Vector best = counts_;
    double least = prices_.log_value();
    const double first = prices_.work;
    for (Index idle = 0; prices_.work < task_.work && idle < kMostIdleMoves && !stop_.due();) {
      idle = move((prices_.work - first) / (task_.work - first)) ? 0 : idle + 1;
      if (prices_.log_value() < least) {
        least = prices_.log_value();
        best = counts_;
      }
    }
    Indices runs;
    for (Index run = 0; run < best.size(); ++run) runs.insert(runs.end(), static_cast<Index>(best[run]), run);
    return runs;
  }

 private:
  // `change` is in the objective, with the candidate's charge for the limits.
  struct Step {
    Index candidate = kNone, sign = 0;
    double breach = kInfinity, change = kInfinity;
  };

  [[nodiscard]] bool fixed_size() const { return task_.k != kNone; }
  [[nodiscard]] bool feasible() const { return (!fixed_size() || size_ == task_.k) && usage_.feasible(); }

  bool repair() {
    for (Index left = 4 * (size_ + std::max<Index>(task_.k, task_.caps.size())); left > 0; --left) {
      const Step next = toward_limits(false);
      if (next.candidate == kNone || stop_.due()) break;
      take(next);
      prices_.keep();
      if (length(trail_) > kMostSteps) trail_.erase(trail_.begin());
    }
    return feasible();
  }

  // It opens with the best step that has not been tried of late, and is false if there is none. Until the
  // share `done` is late, a design of a fixed size is credited for what it saves of the limits.
  bool move(double done) {
    ++moves_;
    prices_.work += kMoveCost;
    trail_.clear();
    Step next = choose(random_.uniform() < 0.5 ? 1 : -1, true, false);
    if (next.candidate == kNone) return false;
    rest_[next.candidate] = moves_ + 1 + random_.below(std::max(kRest * size_, next.sign * task_.rest) + 2);
    const double before = prices_.objective(), credit = fixed_size() && done < kLate ? 1 : 0;
    const double allowed = task_.heat * rise_ * (1 - done) * -std::log(1 - random_.uniform());
    const bool patient = !fixed_size() && random_.uniform() < 0.5;
    double charged = 0, change = kInfinity;
    for (Index steps = fixed_size() ? 2 : kMostSteps; steps > 0 && next.candidate != kNone; --steps) {
      charged += charge(next);
      // The last step of a swap is not worth taking if even its price is too high.
      const bool last = fixed_size() && steps == 1;
      if (last && next.breach > 0) break;
      if (last) change = prices_.objective() + next.change - charge(next) - before;
      if (last && change + credit * charged > allowed) break;
      take(next);
      next = last ? Step{} : toward_limits(patient);
    }
    if (feasible()) change = prices_.objective() - before;
    if (feasible() && change + credit * charged < allowed) {
      prices_.keep();
    } else {
      prices_.undo();
      for (const auto& [candidate, sign] : trail_) count(candidate, -sign);
    }
    if (change > 0 && change < kInfinity)
      rise_ = rise_ == 0 ? change : rise_ * (change > rise_ ? kUp : kDown);
    return true;
  }

  // None once the limits are kept and no run can be added.
  Step toward_limits(bool patient) {
    if (fixed_size()) return feasible() ? Step{} : choose(size_ < task_.k ? 1 : -1, false, false);
    const Step first = choose(feasible() ? 1 : -1, false, patient);
    if (first.breach == 0) return first;
    if (feasible()) return {};
    const Step other = choose(1, false, patient);
    return other.breach < first.breach ? other : first;
  }

  // The step that leaves the least breach of the limits, and then has the best price. None reverses a recent
  // one. An `opening` step heeds no limit, and for a `patient` one any lesser breach is as good as none.
  Step choose(Index sign, bool opening, bool patient) {
    prices_.changes(sign, changes_);
    if (task_.limits.prices.size() > 0) changes_ += static_cast<double>(sign) * task_.limits.prices;
    for (const auto& [candidate, taken] : trail_) {
      if (taken != sign) changes_[candidate] = kInfinity;
    }
    const bool limited = !opening && task_.limits.count() > 0;
    const double enough = patient ? breach_after(0, 0) * (1 - 1e-9) : 0;
    Step best;
    for (Index candidate = 0; candidate < changes_.size(); ++candidate) {
      const double change = changes_[candidate];
      if (!(change < (limited && best.breach > 0 ? kInfinity : best.change))) continue;
      if (sign > 0 ? counts_[candidate] + 1 > task_.caps[candidate] : counts_[candidate] == 0) continue;
      if (opening && rest_[candidate] > moves_) continue;
      double breach = limited ? breach_after(candidate, sign) : 0;
      if (breach < enough) breach = 0;
      if (breach < best.breach || (breach == best.breach && change < best.change))
        best = {candidate, sign, breach, change};
    }
    prices_.work += kPriceCost * static_cast<double>(limited ? changes_.size() * task_.limits.count() : 0);
    return best;
  }

  [[nodiscard]] double breach_after(Index candidate, Index sign) const {
    const Limits& limits = task_.limits;
    const Index budgets = length(limits.budgets), size = std::max<Index>(size_, 1);
    double total = 0;
    for (Index at = 0; at < budgets; ++at) {
      const double excess =
          usage_.excess(at) + static_cast<double>(sign) * limits.budgets[at].costs[candidate];
      total += std::max(excess, 0.0) / limits.budgets[at].per_run(size);
    }
    for (Index at = 0; at < length(limits.quotas); ++at) {
      const Index added = usage_.added_misses(at, limits.quotas[at].groups[candidate], sign);
      total += usage_.breach(budgets + at, size) + static_cast<double>(added);
    }
    return total;
  }

  [[nodiscard]] double charge(const Step& step) const {
    const Vector& prices = task_.limits.prices;
    return prices.size() > 0 ? static_cast<double>(step.sign) * prices[step.candidate] : 0;
  }

  void take(const Step& step) {
    prices_.step(step.candidate, step.sign);
    count(step.candidate, step.sign);
    trail_.emplace_back(step.candidate, step.sign);
  }

  void count(Index candidate, Index sign) {
    counts_[candidate] += static_cast<double>(sign);
    size_ += sign;
    usage_.enter(candidate, sign);
  }

  const Stepping& task_;
  Prices& prices_;
  Random random_;
  const StopToken& stop_;
  LimitUsage usage_;
  Vector counts_, changes_;
  // The move from which each candidate may open another.
  Indices rest_;
  std::vector<std::pair<Index, Index>> trail_;
  Index size_, moves_ = 0;
  // A low quantile of how much the moves would raise the objective.
  double rise_ = 0;
};

}  // namespace

std::optional<Indices> run_steps(const Stepping& task, Prices& prices, Random random, const StopToken& stop) {
  return Stepper(task, prices, random, stop).run();
}

}  // namespace phidesign::steps
