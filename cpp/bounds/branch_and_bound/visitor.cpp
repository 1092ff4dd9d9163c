#include "bounds/branch_and_bound/visitor.hpp"

#include <cmath>
#include <numeric>
#include <utility>

#include "bounds/branch_and_bound/tree_tuning.hpp"

namespace phidesign::tree {

Visitor::Visitor(const Branching& problem, const StopToken& stop)
    : problem_(problem),
      stop_(stop),
      tangent_(problem),
      lines_(problem),
      newton_(tangent_, lines_),
      dominance_(problem.symmetries.empty() ? 0 : problem.rows.rows()) {}

double Visitor::work() const {
  return tuning::kSecondsForWork * (work_ + tangent_.work() + newton_.work() + dominance_.work());
}

void Visitor::visit(Node node, Findings& findings, std::vector<Node>& stack) {
  node_ = std::move(node);
  findings_ = &findings;
  work_ += tuning::node_work(length(node_.free));
  if (!drop_dominated() || !fit_size() || !fit_limits()) return;
  if (node_.left == 0) return close_leaf();
  const Criterion& criterion = problem_.criterion;
  tangent_.load(node_);
  if (criterion.p > 0 && problem_.k < criterion.scales.size() &&
      tangent_.log_interlaced() > findings.log_level) {
    note(Record::Kind::kInterlacing, false);
    return;
  }
  const bool by_base = criterion.p == 0 && criterion.nuisance == 0;
  const bool ranked =
      by_base ? tuning::rank_pays(node_.left, problem_.k, problem_.width()) : problem_.ridge > 0;
  if (!relax(ranked ? Tangent::Mode::kRanked : Tangent::Mode::kRelaxed)) return;
  if (node_.left > 0) return branch(stack);
  if (fit_size() && fit_limits()) close_leaf();
}

bool Visitor::note(Record::Kind kind, bool alive, const std::vector<double>& prices, bool with_factor) {
  if (!findings_->log) return alive;
  Record record{kind, node_.turn, {}, {}, {}, prices, findings_->log_level, false, std::move(used_)};
  used_.clear();
  if (with_factor) {
    record.factor = tangent_.factor();
    record.ranked = tangent_.claim().share < 1;
  }
  if (alive) {
    record.least.assign(problem_.rows.rows(), 0);
    for (const Held& own : node_.held) record.least[own.candidate] += own.runs;
    record.most = record.least;
    for (const Free& own : node_.free) record.most[own.candidate] += own.room;
  }
  findings_->log->push_back(std::move(record));
  return alive;
}

bool Visitor::drop_dominated() {
  if (problem_.symmetries.empty()) return true;
  std::function<void(const Permutation&)> used;
  if (findings_->log) used = [&](const Permutation& symmetry) { used_.push_back(symmetry); };
  return note(Record::Kind::kSymmetry, dominance_.apply(node_, used));
}

// The limits that the number of runs implies. Afterwards every free candidate has a choice.
bool Visitor::fit_size() {
  Index spare = -node_.left;
  for (const Free& own : node_.free) spare += own.room;
  if (spare < 0 || node_.left < 0) return note(Record::Kind::kSize, false);
  for (Free& own : node_.free) {
    if (own.room > spare) node_.hold(own, static_cast<std::int32_t>(own.room - spare));
  }
  Index kept = 0;
  for (Free own : node_.free) {
    own.room = static_cast<std::int32_t>(std::min<Index>(own.room, node_.left));
    node_.free[kept] = own;
    kept += own.room > 0;
  }
  node_.free.resize(kept);
  return note(Record::Kind::kSize, true);
}

// Each end of a line is a certificate by itself, with a price of 1 or -1 and no L.
bool Visitor::fit_limits() {
  lay_out();
  for (Index line = 0; line < lines_.count(); ++line) {
    for (const double sign : {1.0, -1.0}) {
      if (!lines_.may_bind(line, sign)) continue;
      lone_price_.assign(lines_.count(), 0);
      lone_price_[line] = sign;
      std::fill_n(sheet_.packed(Sheet::kGain), sheet_.packs(), Wide{});
      lines_.charge(line, sign, sheet_.packed(Sheet::kGain));
      const Fill fill = sheet_.best_fill(node_.left);
      work_ += tuning::node_work(sheet_.size()) / 8;
      if (!note(Record::Kind::kCertificate, narrow(fill, fill.total + lines_.worth(lone_price_)),
                lone_price_)) {
        return false;
      }
      if (!narrowed_) continue;
      if (!fit_size()) return false;
      lay_out();
      // A leaf must pass every line, and the earlier ones were tried on wider limits.
      if (node_.left == 0) return fit_limits();
    }
  }
  return true;
}

void Visitor::lay_out() {
  sheet_.load(node_);
  lines_.load(node_);
}

void Visitor::begin_newton() {
  for (const auto& [a, b] : sheet_.gather_front()) {
    std::swap(node_.free[a], node_.free[b]);
    lines_.exchange(a, b);
    tangent_.exchange(a, b);
  }
  newton_.begin(sheet_, node_.prices, node_.left);
}

// A design that is wanted loses no more than the slack beside the best fill. False if there is none. A
// slack that is NaN rules nothing out.
bool Visitor::narrow(const Fill& fill, double slack) {
  narrowed_ = false;
  if (slack < 0) return false;
  for (Index i = 0; i < sheet_.size(); ++i) {
    Free& own = node_.free[i];
    const double lead = sheet_[Sheet::kGain][i] - fill.margin;
    own.weight = sheet_[Sheet::kWeight][i];
    if (!(std::abs(lead) * own.room > slack * (1 + 1e-12))) continue;
    const auto most = static_cast<std::int32_t>(slack * (1 + 1e-12) / std::abs(lead));
    if (most >= own.room) continue;
    narrowed_ = true;
    if (lead > 0) node_.hold(own, own.room - most);
    own.room = most;
  }
  return node_.left >= 0;
}

// Newton's method only doubles a weight that some direction depends on, so that one is raised at once.
bool Visitor::lift_weak_direction() {
  Largest best;
  for (Index j = 0; j < sheet_.packs(); ++j) {
    const Wide open = sheet_.packed(Sheet::kRoom)[j] - sheet_.packed(Sheet::kWeight)[j];
    best.take(open > 0.5 ? sheet_.packed(Sheet::kScore)[j] : spread(Largest::kOut));
  }
  const Index up = best.place();
  if (up == kNone || sheet_[Sheet::kScore][up] < tuning::kWeakScore) return false;
  sheet_[Sheet::kWeight][up] += tuning::kLiftedWeight;
  sheet_.balance(node_.left);
  return true;
}

// What the prices stand to gain from the lines that the weights do not meet exactly.
double Visitor::lines_missed() const {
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
bool Visitor::relax(Tangent::Mode mode) {
  sheet_.balance(node_.left);
  const std::vector<double>& prices = node_.prices;
  const Index most_rounds = tuning::most_rounds(node_.depth, problem_.width());
  const double most_work = work() + tuning::kMostNodeSeconds;
  double earlier = kInfinity;
  for (Index round = 1;; ++round) {
    const bool last = round >= most_rounds || work() > most_work || stop_.due();
    const double value = tangent_.move_to(sheet_[Sheet::kWeight], mode);
    lines_.total_up(sheet_[Sheet::kWeight], totals_);
    double rise = value - earlier;
    for (Index line = 0; line < lines_.count() && earlier < kInfinity; ++line) {
      rise += prices[line] * (totals_[line] - earlier_totals_[line]);
    }
    if (rise > 1e-12 && !last) {
      Wide* weights = sheet_.packed(Sheet::kWeight);
      for (Index j = 0; j < sheet_.packs(); ++j)
        weights[j] = (weights[j] + sheet_.packed(Sheet::kBefore)[j]) / 2;
      continue;
    }
    tangent_.certify(sheet_[Sheet::kScore]);
    sheet_.copy(Sheet::kScore, Sheet::kGain);
    lines_.charge(prices, sheet_.packed(Sheet::kGain));
    const Fill fill = sheet_.best_fill(node_.left);
    Wide tops{}, present{};
    for (Index j = 0; j < sheet_.packs(); ++j) {
      tops = larger(tops, sheet_.packed(Sheet::kScore)[j]);
      present += sheet_.packed(Sheet::kGain)[j] * sheet_.packed(Sheet::kWeight)[j];
    }
    const double top = largest_of(tops), gap = fill.total - sum_of(present);
    const double slack = fill.total + lines_.worth(prices) - tangent_.claim().need(findings_->log_level) +
                         tangent_.allowance(static_cast<double>(node_.left) * top);
    above_ = gap - slack;
    work_ += tuning::node_work(sheet_.size()) / 2;
    if (!(slack >= 0) || gap + lines_missed() < tuning::settled_share(node_.depth) * slack || last) {
      return note(Record::Kind::kCertificate, narrow(fill, slack), prices, true);
    }
    earlier = kInfinity;
    if (top > tuning::kWeakScore && lift_weak_direction()) continue;
    earlier = value;
    earlier_totals_ = totals_;
    begin_newton();
    sheet_.copy(Sheet::kWeight, Sheet::kBefore);
    newton_.take(above_);
  }
}

// The certificate of a single design is its value. Its runs are scored one by one, as free ones are, since
// their sum would lose twice the digits where it is all but singular.
void Visitor::close_leaf() {
  Node design;
  for (const Held& own : node_.held)
    design.free.push_back({own.candidate, own.runs, static_cast<double>(own.runs)});
  sheet_.load(design);
  tangent_.load(design);
  tangent_.move_to(sheet_[Sheet::kWeight], Tangent::Mode::kExact);
  tangent_.certify(sheet_[Sheet::kScore]);
  const double* scores = sheet_[Sheet::kScore];
  const double total = std::inner_product(scores, scores + sheet_.size(), sheet_[Sheet::kWeight], 0.0);
  const Claim& claim = tangent_.claim();
  const double log_bound = claim.log_strength - std::log(claim.held + total + tangent_.allowance(total));
  if (!(log_bound > findings_->log_level)) {
    findings_->log_level = std::isnan(log_bound) ? -kInfinity : log_bound - problem_.tie;
    findings_->designs.push_back(node_.held);
  }
  note(Record::Kind::kCertificate, false, {}, true);
}

// By how much both branches would raise the value if no other weight could make up for them. Where the
// weights are whole, holding their runs leads to that design.
void Visitor::rank_branches() {
  merits_.assign(std::min(sheet_.size(), sheet_.front() * kWideLanes), 0);
  for (Index i = 0; i < length(merits_); ++i) {
    const double weight = std::min<double>(node_.free[i].weight, node_.free[i].room);
    const double part = weight - static_cast<double>(static_cast<std::int32_t>(weight));
    merits_[i] = (tuning::branch_merit(part) + 1e-7 * std::min(weight, 1.0)) *
                 std::max(sheet_[Sheet::kCurvature][i], 1e-100);
  }
}

// The best few are tried in the quadratic model, which also gives the children their first weights.
Index Visitor::choose_branch() {
  for (Index i = 0; i < sheet_.size(); ++i) {
    if (node_.free[i].room == 0 && sheet_[Sheet::kWeight][i] == 0) sheet_[Sheet::kRoom][i] = 0;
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
    const double cut = std::max(std::ceil(sheet_[Sheet::kWeight][place] - 1e-7), 1.0);
    const double left = newton_.try_weight(place, cut, above_, trial_[0]) - above_;
    const double right = newton_.try_weight(place, cut - 1, above_, trial_[1]) - above_;
    const double rise = std::sqrt((std::max(left, 0.0) + least) * (std::max(right, 0.0) + least));
    if (!(rise > top)) continue;
    top = rise;
    best = place;
    std::swap(starts_, trial_);
    trials = tuning::trials(std::abs(above_) / rise, tangent_.is_spectral());
  }
  for (Index i = 0; i < sheet_.size() && best == kNone; ++i) best = node_.free[i].room > 0 ? i : kNone;
  return best;
}

void Visitor::branch(std::vector<Node>& stack) {
  const Index place = choose_branch();
  if (place == kNone) {
    note(Record::Kind::kSize, false);
    return;
  }
  ++node_.depth;
  Node left = node_;
  Free& own = left.free[place];
  const auto runs = static_cast<std::int32_t>(
      own.weight > 1 ? std::min<double>(std::ceil(own.weight - 1e-7), own.room) : 1);
  if (!problem_.symmetries.empty() || findings_->log) {
    note(Record::Kind::kBranch, true);
    Index total = runs;
    for (const Held& other : node_.held) total += other.candidate == own.candidate ? other.runs : 0;
    std::tie(left.turn, node_.turn) = turns(problem_, node_.turn, own.candidate, total);
    const Index moved = left.turn->orbit ? length(*left.turn->orbit) + 100 : 0;
    work_ += tuning::kLookWork * static_cast<double>(moved * problem_.rows.rows()) / 4;
  }
  for (Index i = 0; i < length(starts_[0]); ++i) {
    // The sheet does not know of the runs that were held since it was laid out.
    const double shift = node_.free[i].weight - sheet_[Sheet::kWeight][i];
    left.free[i].weight = std::max(starts_[0][i] + shift, 0.0);
    node_.free[i].weight = std::max(starts_[1][i] + shift, 0.0);
  }
  left.hold(own, runs);
  node_.free[place].room = runs - 1;
  stack.push_back(std::move(node_));
  stack.push_back(std::move(left));
}

}  // namespace phidesign::tree
