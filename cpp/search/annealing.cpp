#include "search/annealing.hpp"

#include <algorithm>
#include <cmath>

#include "search/tuning/cost.hpp"
#include "search/tuning/settings.hpp"
#include "search/walk.hpp"

namespace phidesign {
namespace {

// The geometric mean of the least loss in each of some groups. A loss of 0 says nothing of the scale.
class LeastLosses {
 public:
  void see(double loss) { least_ = std::abs(loss) > kProgress ? std::min(least_, std::abs(loss)) : least_; }
  [[nodiscard]] bool seen() const { return least_ < kInfinity; }

  void next() {
    logs_ += seen() ? std::log(least_) : 0;
    count_ += seen() ? 1 : 0;
    least_ = kInfinity;
  }

  [[nodiscard]] double mean() const { return count_ > 0 ? std::exp(logs_ / count_) : 0; }

 private:
  double least_ = kInfinity, logs_ = 0, count_ = 0;
};

}  // namespace

Annealing::Annealing(Task& task, Edits& edits)
    : record(task.best()),
      task_(&task),
      problem_(task.problem),
      edits_(&edits),
      interchanges_(edits),
      penalties_(Vector::Constant(problem_->limits.count() + (problem_->pattern.counted() ? 1 : 0),
                                  task.style.penalties.stiffness / static_cast<double>(problem_->k))),
      split_(problem_->units.is_split()) {
  const Encoding& candidates = problem_->candidates;
  boxed_ = candidates.region->limits().size() == 0 && candidates.region->blends().empty() &&
           !candidates.allows && candidates.basis->row(edits.points().col(0)) == kNone &&
           problem_->limits.empty() && !problem_->pattern.counted();
}

Matrix Annealing::fresh_information() {
  task_->work += cost::information(*problem_);
  return problem_->base + problem_->sum_of(edits_->elements());
}

double Annealing::exact_value() {
  task_->work += cost::in_each(*problem_, cost::factorisation(problem_->dimension())) + cost::aims(*problem_);
  return problem_->log_value_at(fresh_information());
}

void Annealing::note(double log_value) {
  if (!(log_value < record - kProgress) || !edits_->feasible()) return;
  record = log_value;
  edits_->update(best);
}

bool Annealing::follow(const SurrogateAt& surrogate) {
  const Matrix z = fresh_information();
  information_ = std::make_unique<Information>(*problem_, z, surrogate);
  interchanges_.forget();
  const bool exact = information_->exact();
  task_->work += cost::in_each(*problem_, exact ? cost::whitening(z.rows(), 0) : cost::surrogate(z.rows())) +
                 3 * cost::aims(*problem_);
  lost_ = !information_->valid();
  age_ = 0;
  note(present_ = problem_->log_value_at(z));
  offset_ = exact && !lost_ ? present_ - information_->log_value() : kInfinity;
  return !lost_;
}

void Annealing::stiffen() {
  stiff_ = true;
  penalties_.setConstant(tuning::kMostPenalty / static_cast<double>(problem_->k));
}

// A run gains about 1 / k.
void Annealing::adjust_penalties() {
  const PenaltySchedule& schedule = task_->style.penalties;
  const double per_run = 1 / static_cast<double>(problem_->k);
  for (Index limit = 0; limit < penalties_.size() && !stiff_; ++limit) {
    const bool broken = edits_->breach(limit) > 0;
    const double factor = broken ? schedule.rise : edits_->feasible() ? 1 / schedule.fall : 1;
    penalties_(limit) = std::clamp(penalties_(limit) * std::pow(factor, tuning::kPenaltySteps * per_run),
                                   tuning::kLeastPenalty * per_run, tuning::kMostPenalty * per_run);
  }
}

double Annealing::threshold(double temperature) {
  if (verifies) return temperature;
  return temperature > 0 ? -temperature * std::log1p(-task_->random.uniform()) : -kProgress;
}

// Makes the edit that was drawn, if it loses less than this.
bool Annealing::attempt(double most_loss) {
  Information& information = *information_;
  const double change = edits_->propose(information, task_->work),
               loss = change + edits_->penalty(penalties_);
  if (!(loss < most_loss) || !edits_->allowed(task_->work)) return false;
  edits_->make();
  task_->work += edits_->making_work();
  if (verifies) {
    const double value = edits_->feasible() ? exact_value() : kInfinity;
    if (!(value < present_ - kProgress)) {
      edits_->make();
      return false;
    }
    note(present_ = value);
  }
  information.accept();
  task_->work += cost::in_each(
      *problem_,
      cost::block_update(problem_->width(), information.part().rows.cols(), information.determinant()));
  if (loss > 0) climbed += std::min(1.0, loss / step);
  // The inverses lose digits in proportion to how much they grow or shrink.
  age_ += std::exp(2 * std::abs(information.log_change(change)));
  if (age_ >= std::max(tuning::kMostBlockAge, static_cast<double>(problem_->k))) {
    age_ = 0;
    if (!information.reset(fresh_information())) {
      edits_->make();
      lost_ = !information.reset(fresh_information());
      return false;
    }
  }
  if (offset_ < kInfinity) {
    note(information.log_value() + offset_);
  } else if (information.judges()) {
    task_->work += cost::judgement(*problem_);
    if (information.log_criterion() < record - kProgress && edits_->feasible()) note(exact_value());
  } else if (!verifies && tuning::is_tiny(problem_->dimension(), length(problem_->parts)) &&
             edits_->feasible()) {
    note(exact_value());
  }
  return true;
}

// Makes an edit that `losses_` ranks, or none. Gumbel's noise on every loss and on staying sets the chances.
template <class Draw>
bool Annealing::choose(double temperature, const Draw& draw) {
  if (losses_.size() == 0 || !(losses_.minCoeff() < kInfinity)) return false;
  const auto noise = [&] { return temperature > 0 ? temperature * std::log(threshold(1) + 1e-300) : 0; };
  for (double& loss : losses_) loss += loss < kInfinity && !verifies ? noise() : 0;
  const double staying = verifies ? temperature : noise() - kProgress;
  const double most = temperature > 0 ? 2 * tuning::kMostLossOverTemperature * temperature : 0;
  for (Index place = 0, tries = 0;
       tries < tuning::kMostTries && !lost_ && losses_.minCoeff(&place) < staying;) {
    losses_(place) = kInfinity;
    task_->work += cost::kDraw;
    if (!draw(place)) continue;
    if (attempt(most)) return true;
    ++tries;
  }
  return false;
}

// The tables know no limits.
template <class Draw>
void Annealing::complete_losses(bool tabled, const Draw& draw) {
  for (Index place = 0; place < losses_.size() && (!tabled || penalties_.size() > 0); ++place) {
    if (losses_(place) == kInfinity) continue;
    task_->work += cost::kDraw + (tabled ? cost::misses(*problem_) : 0);
    if (!draw(place)) losses_(place) = kInfinity;
    if (losses_(place) == kInfinity) continue;
    if (!tabled) losses_(place) = edits_->propose(*information_, task_->work);
    losses_(place) += edits_->penalty(penalties_);
  }
}

void Annealing::rank_steps(Index run, double most) {
  Neighbourhood& moves = edits_->moves_at(problem_->units.depth());
  const bool movable =
      edits_->gather(run, problem_->pattern.sociable() && task_->random.uniform() < task_->style.company);
  losses_.setZero(movable ? moves.moves() : 0);
  if (losses_.size() == 0) return;
  moves.visit(edits_->points().col(run));
  const bool tabled = has_tables() && edits_->alone();
  if (!tabled) {
    task_->work += cost::visit(moves.moves(), moves.entries()) / 2;
  } else {
    steps_.rank(*edits_, *information_, run, moves, edits_->feasible() ? most : kInfinity, losses_);
    task_->work +=
        cost::block_visit(problem_->width(), moves.moves(), moves.entries(), information_->determinant());
  }
  complete_losses(tabled, [&](Index move) { return edits_->draw_step(run, move); });
}

// No interchange of whole runs changes what the limits count, but it may change what the pattern does.
void Annealing::rank_interchanges(Index run, double most) {
  const Index partners = has_tables() ? tuning::kMostPartners : tuning::kMostBundlePartners;
  if (run % partners == 0 || interchanges_.partners() == 0)
    interchanges_.draw_partners(partners, task_->random);
  if (has_tables()) {
    const bool mends = problem_->pattern.counted() && !edits_->feasible();
    interchanges_.rank(*information_, run, mends ? kInfinity : most, losses_, task_->work);
    if (!problem_->pattern.counted()) return;
  } else {
    losses_.setZero(interchanges_.partners());
  }
  complete_losses(has_tables(), [&](Index place) {
    return edits_->draw_run_interchange(run, interchanges_.partner(place));
  });
}

Index Annealing::sweep(double temperature) {
  const Units& units = problem_->units;
  const Index depth = units.depth();
  Index made = 0;
  const auto offer = [&](bool drawn) {
    task_->work += cost::kDraw;
    made += drawn && !lost_ && attempt(threshold(temperature)) ? 1 : 0;
  };
  const double most = tuning::kMostLossOverTemperature * temperature;
  edits_->recount();
  for (Index run = 0; run < edits_->size() && !lost_; ++run) {
    if ((run % tuning::kRunsPerPoll == 0 || !has_tables()) && task_->stop->due()) return 0;
    adjust_penalties();
    if (!interchanges_only) {
      rank_steps(run, most);
      made += choose(temperature, [&](Index move) { return edits_->draw_step(run, move); }) ? 1 : 0;
      if (!boxed_ && task_->random.uniform() < tuning::kJumpChance) offer(edits_->draw_jump(run));
      if (problem_->pattern.sociable() && task_->random.uniform() < tuning::kRepeatChance)
        offer(edits_->draw_repeat(run));
    }
    if (depth > 0 && !split_ && !lost_) {
      rank_interchanges(run, most);
      const auto draw = [&](Index place) {
        return edits_->draw_run_interchange(run, interchanges_.partner(place));
      };
      made += choose(temperature, draw) ? 1 : 0;
    }
    const bool needed = interchanges_only || !(units.nested || boxed_);
    if (split_ && (needed || task_->random.uniform() < tuning::kSplitInterchangeChance))
      offer(edits_->draw_interchange(depth, run));
  }
  for (Index level = 0; level < depth && !lost_; ++level) {
    const bool hard = std::count(units.factor_strata.begin(), units.factor_strata.end(), level) > 0 &&
                      (!interchanges_only || problem_->full);
    if (units.levels[level].pinned || !(hard || units.nested)) continue;
    for (Index block = 0; block < units.levels[level].count(); ++block) {
      if (task_->stop->due()) return 0;
      if (hard && (temperature == 0 || task_->random.uniform() < tuning::kPlotChance))
        offer(draw_plot(level, block));
      if (level > 0) offer(edits_->draw_interchange(level, block));
    }
  }
  if (made > 0 && offset_ == kInfinity && !verifies && !information_->judges()) note(exact_value());
  return lost_ ? 0 : made;
}

// In a box, any settings are a few steps away. But it matters which of crossed plots has which.
bool Annealing::draw_plot(Index level, Index block) {
  const bool crossed = !problem_->units.nested;
  const double exchanging = crossed ? tuning::kCrossedExchangeChance : tuning::kExchangeChance;
  if ((crossed || !boxed_) && task_->random.uniform() < exchanging)
    return edits_->draw_exchange(level, block);
  return edits_->draw_plot(level, block, !boxed_ && task_->random.uniform() < tuning::kFarPlotChance);
}

Annealing::Scales Annealing::typical_losses() {
  const Units& units = problem_->units;
  // The scales are those of the criterion alone, and the penalties then start afresh.
  penalties_.setZero();
  LeastLosses coarse, fine;
  const auto see = [&](double loss, bool is_coarse) {
    if (is_coarse) coarse.see(loss);
    fine.see(loss);
  };
  for (Index drawn = 0; drawn < std::min(edits_->size(), tuning::kSampledRuns) && !lost_; ++drawn) {
    const Index run = task_->random.below(edits_->size());
    if (!interchanges_only) {
      rank_steps(run, kInfinity);
      for (const double loss : losses_) see(loss, true);
    }
    const bool unchanged = !coarse.seen();
    if (units.depth() > 0 && !split_) {
      rank_interchanges(run, kInfinity);
      for (const double loss : losses_) see(loss, unchanged);
    }
    for (Index level = 0; split_ && unchanged && level < units.depth(); ++level) {
      if (draw_plot(level, units.levels[level].blocks[run]))
        see(edits_->propose(*information_, task_->work), true);
    }
    coarse.next();
    fine.next();
  }
  stiff_ = false;
  penalties_.setConstant(task_->style.penalties.stiffness / static_cast<double>(problem_->k));
  return {coarse.mean(), fine.mean()};
}

}  // namespace phidesign
