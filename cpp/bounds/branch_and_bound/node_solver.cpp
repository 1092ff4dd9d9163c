#include "bounds/branch_and_bound/node_solver.hpp"

#include <cmath>
#include <numeric>
#include <utility>

#include "bounds/branch_and_bound/tree_tuning.hpp"

namespace phidesign::tree {

NodeSolver::NodeSolver(const Branching& problem, const StopToken& stop)
    : problem_(problem),
      stop_(stop),
      relaxation_(problem),
      lines_(problem),
      newton_(relaxation_, lines_, workspace_, node_),
      dominance_(problem.rows.rows()) {}

double NodeSolver::work() const {
  return tuning::kSecondsForWork * (work_ + relaxation_.work() + newton_.work() + dominance_.work());
}

void NodeSolver::solve(Node node, Findings& findings, std::vector<Node>& stack) {
  node_ = std::move(node);
  findings_ = &findings;
  work_ += tuning::node_work(length(node_.free));
  const bool needed = problem_.symmetries.empty() ||
                      note(Record::Kind::kSymmetry, dominance_.apply(node_, findings.log ? &used_ : nullptr));
  if (!needed || !fit_size() || !fit_limits()) return;
  if (node_.remaining == 0) return close_leaf();
  const Criterion& criterion = problem_.criterion;
  relaxation_.load(node_);
  if (criterion.p > 0 && problem_.k < criterion.scales.size() &&
      relaxation_.log_interlaced() > findings.log_cutoff) {
    note(Record::Kind::kInterlacing, false);
    return;
  }
  const bool by_base = criterion.p == 0 && criterion.nuisance == 0;
  const bool ranked =
      by_base ? tuning::rank_pays(node_.remaining, problem_.k, problem_.width()) : problem_.ridge > 0;
  if (!relax(ranked ? NodeRelaxation::Mode::kRanked : NodeRelaxation::Mode::kRelaxed)) return;
  if (node_.remaining > 0) return branch(stack);
  if (fit_size() && fit_limits()) close_leaf();
}

bool NodeSolver::note(Record::Kind kind, bool alive, const std::vector<double>& prices, bool with_factor) {
  if (!findings_->log) return alive;
  Record record{kind, node_.decision, {}, {}, {}, prices, findings_->log_cutoff, false, std::move(used_)};
  used_.clear();
  if (with_factor) {
    record.factor = relaxation_.factor();
    record.ranked = relaxation_.dual_bound().share < 1;
  }
  if (alive) node_.ranges(problem_.rows.rows(), record.least, record.most);
  findings_->log->push_back(std::move(record));
  return alive;
}

// The limits that the number of runs implies. Afterwards every free candidate has a choice.
bool NodeSolver::fit_size() {
  Index spare = -node_.remaining;
  for (const Free& variable : node_.free) spare += variable.cap;
  if (spare < 0 || node_.remaining < 0) return note(Record::Kind::kSize, false);
  for (Free& variable : node_.free) {
    if (variable.cap > spare) node_.fix(variable, static_cast<std::int32_t>(variable.cap - spare));
  }
  Index kept = 0;
  for (Free variable : node_.free) {
    variable.cap = static_cast<std::int32_t>(std::min<Index>(variable.cap, node_.remaining));
    node_.free[kept] = variable;
    kept += variable.cap > 0;
  }
  node_.free.resize(kept);
  return note(Record::Kind::kSize, true);
}

// Each end of a line is a certificate by itself, with a price of 1 or -1 and no L.
bool NodeSolver::fit_limits() {
  lay_out();
  for (Index line = 0; line < lines_.count(); ++line) {
    for (const double sign : {1.0, -1.0}) {
      if (!lines_.may_bind(line, sign)) continue;
      lone_price_.assign(lines_.count(), 0);
      lone_price_[line] = sign;
      std::fill_n(workspace_.packed(kGain), workspace_.packs(), Wide{});
      lines_.charge(line, sign, workspace_.packed(kGain));
      const Fill fill = workspace_.best_fill(node_.remaining);
      work_ += tuning::node_work(workspace_.size()) / 8;
      if (!note(Record::Kind::kCertificate, narrow(fill, fill.total + lines_.worth(lone_price_)),
                lone_price_)) {
        return false;
      }
      if (!narrowed_) continue;
      if (!fit_size()) return false;
      lay_out();
      // A leaf must pass every line, and the earlier ones were tried on wider limits.
      if (node_.remaining == 0) return fit_limits();
    }
  }
  return true;
}

void NodeSolver::lay_out() {
  workspace_.load(node_);
  lines_.load(node_);
}

void NodeSolver::begin_newton() {
  for (const auto& [a, b] : workspace_.gather_front()) {
    std::swap(node_.free[a], node_.free[b]);
    lines_.exchange(a, b);
    relaxation_.exchange(a, b);
  }
  newton_.begin();
}

// A design that is wanted loses no more than the slack beside the best fill. False if there is none. A
// slack that is NaN rules nothing out.
bool NodeSolver::narrow(const Fill& fill, double slack) {
  narrowed_ = false;
  if (slack < 0) return false;
  for (Index i = 0; i < workspace_.size(); ++i) {
    Free& variable = node_.free[i];
    const double reduced_gain = workspace_[kGain][i] - fill.margin;
    variable.weight = workspace_[kWeight][i];
    if (!(std::abs(reduced_gain) * variable.cap > slack * (1 + 1e-12))) continue;
    const auto most = static_cast<std::int32_t>(slack * (1 + 1e-12) / std::abs(reduced_gain));
    if (most >= variable.cap) continue;
    narrowed_ = true;
    if (reduced_gain > 0) node_.fix(variable, variable.cap - most);
    variable.cap = most;
  }
  return node_.remaining >= 0;
}

// Newton's method only doubles a weight that some direction depends on, so that one is raised at once.
bool NodeSolver::lift_weak_direction() {
  Largest best;
  for (Index j = 0; j < workspace_.packs(); ++j) {
    const Wide open = workspace_.packed(kCap)[j] - workspace_.packed(kWeight)[j];
    best.take(open > 0.5 ? workspace_.packed(kScore)[j] : spread(Largest::kOut));
  }
  const Index up = best.place();
  if (up == kNone || workspace_[kScore][up] < tuning::kWeakScore) return false;
  workspace_[kWeight][up] += tuning::kLiftedWeight;
  workspace_.balance(node_.remaining);
  return true;
}

// What the prices stand to gain from the lines that the weights do not meet exactly.
double NodeSolver::lines_missed() const {
  double missed = 0;
  for (Index line = 0; line < lines_.count(); ++line) {
    const double price = node_.prices[line], total = totals_[line];
    if (price != 0) {
      missed += std::abs(price * (total - (price > 0 ? lines_.upper[line] : lines_.lower[line])));
    } else if (total > 1.001 * lines_.upper[line] || total < lines_.lower[line] - 1e-3) {
      return kInfinity;
    }
  }
  return missed;
}

// Improves the weights until a certificate prunes the node, or their value shows that none will.
bool NodeSolver::relax(NodeRelaxation::Mode mode) {
  workspace_.balance(node_.remaining);
  const std::vector<double>& prices = node_.prices;
  const Index most_rounds = tuning::most_rounds(node_.depth, problem_.width());
  const double most_work = work() + tuning::kMostNodeSeconds;
  double earlier = kInfinity;
  for (Index round = 1;; ++round) {
    const bool last = round >= most_rounds || work() > most_work || stop_.due();
    const double value = relaxation_.move_to(workspace_[kWeight], mode);
    lines_.total_up(workspace_[kWeight], totals_);
    double rise = value - earlier;
    for (Index line = 0; line < lines_.count() && earlier < kInfinity; ++line) {
      rise += prices[line] * (totals_[line] - earlier_totals_[line]);
    }
    if (rise > 1e-12 && !last) {
      Wide* weights = workspace_.packed(kWeight);
      for (Index j = 0; j < workspace_.packs(); ++j)
        weights[j] = (weights[j] + workspace_.packed(kBefore)[j]) / 2;
      continue;
    }
    relaxation_.certify(workspace_[kScore]);
    workspace_.copy(kScore, kGain);
    lines_.charge(prices, workspace_.packed(kGain));
    const Fill fill = workspace_.best_fill(node_.remaining);
    Wide tops{}, present{};
    for (Index j = 0; j < workspace_.packs(); ++j) {
      tops = larger(tops, workspace_.packed(kScore)[j]);
      present += workspace_.packed(kGain)[j] * workspace_.packed(kWeight)[j];
    }
    const double top = largest_of(tops), gap = fill.total - sum_of(present);
    const double slack = fill.total + lines_.worth(prices) -
                         relaxation_.dual_bound().need(findings_->log_cutoff) +
                         relaxation_.allowance(static_cast<double>(node_.remaining) * top);
    above_ = gap - slack;
    work_ += tuning::node_work(workspace_.size()) / 2;
    if (!(slack >= 0) || gap + lines_missed() < tuning::settled_share(node_.depth) * slack || last) {
      return note(Record::Kind::kCertificate, narrow(fill, slack), prices, true);
    }
    earlier = kInfinity;
    if (top > tuning::kWeakScore && lift_weak_direction()) continue;
    earlier = value;
    earlier_totals_ = totals_;
    begin_newton();
    workspace_.copy(kWeight, kBefore);
    newton_.take(above_);
  }
}

// The certificate of a single design is its value. Its runs are scored one by one, as free ones are, since
// their sum would lose twice the digits where it is all but singular.
void NodeSolver::close_leaf() {
  Node design;
  for (const auto [candidate, runs] : node_.fixed) design.free.push_back({candidate, runs, 1.0 * runs});
  workspace_.load(design);
  relaxation_.load(design);
  relaxation_.move_to(workspace_[kWeight], NodeRelaxation::Mode::kExact);
  relaxation_.certify(workspace_[kScore]);
  const double* scores = workspace_[kScore];
  const double total = std::inner_product(scores, scores + workspace_.size(), workspace_[kWeight], 0.0);
  const DualBound& bound = relaxation_.dual_bound();
  const double log_bound = bound.log_strength - std::log(bound.offset + total + relaxation_.allowance(total));
  if (!(log_bound > findings_->log_cutoff)) {
    findings_->log_cutoff = std::isnan(log_bound) ? -kInfinity : log_bound - problem_.tie;
    findings_->designs.push_back(node_.fixed);
  }
  note(Record::Kind::kCertificate, false, {}, true);
}

// By how much both branches would raise the value if no other weight could make up for them. Where the
// weights are whole, fixing their runs leads to that design.
void NodeSolver::rank_branches() {
  merits_.assign(std::min(workspace_.size(), workspace_.front() * kWideLanes), 0);
  for (Index i = 0; i < length(merits_); ++i) {
    const double weight = std::min<double>(node_.free[i].weight, node_.free[i].cap);
    const double part = weight - static_cast<double>(static_cast<std::int32_t>(weight));
    merits_[i] = (tuning::branch_merit(part) + 1e-7 * std::min(weight, 1.0)) *
                 std::max(workspace_[kCurvature][i], 1e-100);
  }
}

// The best few branches are tried in the quadratic model, which also gives the children their first weights.
Index NodeSolver::choose_branch() {
  for (Index i = 0; i < workspace_.size(); ++i) {
    if (node_.free[i].cap == 0 && workspace_[kWeight][i] == 0) workspace_[kCap][i] = 0;
  }
  begin_newton();
  rank_branches();
  starts_[0].clear();
  Index best = kNone;
  double top = 0, trials = 1;
  const double least = tuning::kLeastRise * std::abs(above_) + 1e-100;
  for (Index tried = 0; tried < tuning::kMostTrials && static_cast<double>(tried) < trials; ++tried) {
    const Index place = std::max_element(merits_.begin(), merits_.end()) - merits_.begin();
    if (!(std::exchange(merits_[place], 0) > 0)) break;
    const double cut = std::max(std::ceil(workspace_[kWeight][place] - 1e-7), 1.0);
    const double left = newton_.try_weight(place, cut, above_, trial_[0]) - above_;
    const double right = newton_.try_weight(place, cut - 1, above_, trial_[1]) - above_;
    const double rise = std::sqrt((std::max(left, 0.0) + least) * (std::max(right, 0.0) + least));
    if (!(rise > top)) continue;
    top = rise;
    best = place;
    std::swap(starts_, trial_);
    trials = tuning::trials(std::abs(above_) / rise, relaxation_.is_spectral());
  }
  for (Index i = 0; i < workspace_.size() && best == kNone; ++i) best = node_.free[i].cap > 0 ? i : kNone;
  return best;
}

void NodeSolver::branch(std::vector<Node>& stack) {
  const Index place = choose_branch();
  if (place == kNone) {
    note(Record::Kind::kSize, false);
    return;
  }
  ++node_.depth;
  Node left = node_;
  Free& variable = left.free[place];
  const auto runs = static_cast<std::int32_t>(
      variable.weight > 1 ? std::min<double>(std::ceil(variable.weight - 1e-7), variable.cap) : 1);
  if (!problem_.symmetries.empty() || findings_->log) {
    note(Record::Kind::kBranch, true);
    Index total = runs;
    for (const Fixed& other : node_.fixed) total += other.candidate == variable.candidate ? other.runs : 0;
    std::tie(left.decision, node_.decision) = decisions(problem_, node_.decision, variable.candidate, total);
    const Index moved = left.decision->orbit ? length(*left.decision->orbit) + 100 : 0;
    work_ += tuning::kLookWork * static_cast<double>(moved * problem_.rows.rows()) / 4;
  }
  for (Index i = 0; i < length(starts_[0]); ++i) {
    // The workspace does not know of the runs that were fixed since it was laid out.
    const double shift = node_.free[i].weight - workspace_[kWeight][i];
    left.free[i].weight = std::max(starts_[0][i] + shift, 0.0);
    node_.free[i].weight = std::max(starts_[1][i] + shift, 0.0);
  }
  left.fix(variable, runs);
  node_.free[place].cap = runs - 1;
  stack.push_back(std::move(node_));
  stack.push_back(std::move(left));
}

}  // namespace phidesign::tree
