#include "search/annealing.hpp"

#include <algorithm>
#include <cmath>

#include "search/block_tuning.hpp"
#include "search/cost.hpp"
#include "search/tabu_search.hpp"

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

Annealing::Annealing(const Landscape& landscape, BlockedRuns& runs, double record, Random& random,
                     const StopToken& stop, double& work)
    : record(record),
      landscape_(&landscape),
      runs_(&runs),
      random_(&random),
      stop_(&stop),
      work_(&work),
      potential_(landscape, runs),
      trades_(runs, potential_),
      plain_(landscape.terrain.region->limits().size() == 0 && landscape.terrain.region->blends().empty() &&
             landscape.terrain.basis->row(runs.points().col(0)) == kNone && !landscape.terrain.allows),
      split_(landscape.layout.is_split()) {}

Matrix Annealing::information() {
  *work_ += cost::whitening(landscape_->map.rows(), landscape_->k);
  return landscape_->information(runs_->elements());
}

double Annealing::exact_value() {
  *work_ += cost::factorisation(landscape_->map.rows());
  return landscape_->criterion.log_value(information());
}

void Annealing::note(double log_value) {
  if (!(log_value < record - kProgress)) return;
  record = log_value;
  best = runs_->points();
}

bool Annealing::follow(const std::function<Surrogate(const Matrix&)>& surrogate) {
  const Matrix z = information();
  Surrogate made = surrogate(z);
  const bool own = is_own_surrogate(landscape_->criterion) && made.shift.isZero(0);
  *work_ += own ? cost::whitening(z.rows(), 0) : cost::surrogate(z.rows());
  lost_ = !potential_.follow(std::move(made), z);
  note(present_ = landscape_->criterion.log_value(z));
  offset_ = own && !lost_ ? present_ - potential_.log_value() : kInfinity;
  return !lost_;
}

double Annealing::threshold(double temperature) {
  if (verifies) return temperature;
  return temperature > 0 ? -temperature * std::log1p(-random_->uniform()) : -kProgress;
}

// Makes the edit that was drawn, if it loses less than this.
bool Annealing::attempt(double most_loss) {
  const double loss = potential_.propose(*work_);
  if (!(loss < most_loss) || !runs_->allowed(*work_)) return false;
  runs_->make();
  if (verifies) {
    const double value = exact_value();
    if (!(value < present_ - kProgress)) {
      runs_->undo();
      return false;
    }
    note(present_ = value);
  }
  potential_.accept(*work_);
  if (loss > 0) climbed += std::min(1.0, loss / step);
  if (potential_.stale() && !potential_.reset(information())) {
    runs_->undo();
    lost_ = !potential_.reset(information());
    return false;
  }
  if (offset_ < kInfinity) {
    note(potential_.log_value() + offset_);
  } else if (!verifies && landscape_->map.rows() <= tuning::kTinyDimension) {
    note(exact_value());
  }
  return true;
}

// Makes one of the edits that `losses_` ranks, or none. Gumbel's noise on each loss, and on staying, gives
// each the right chance.
template <class Draw>
bool Annealing::choose(double temperature, const Draw& draw) {
  if (!(losses_.minCoeff() < kInfinity)) return false;
  const auto noise = [&] { return temperature > 0 ? temperature * std::log(threshold(1) + 1e-300) : 0; };
  for (double& loss : losses_) loss += loss < kInfinity && !verifies ? noise() : 0;
  const double staying = verifies ? temperature : noise() - kProgress;
  const double most = temperature > 0 ? 2 * tuning::kMostLossOverTemperature * temperature : 0;
  for (Index place = 0, tries = 0;
       tries < tuning::kMostTries && !lost_ && losses_.minCoeff(&place) < staying;) {
    losses_(place) = kInfinity;
    *work_ += cost::kBlockDraw;
    if (!draw(place)) continue;
    if (attempt(most)) return true;
    ++tries;
  }
  return false;
}

bool Annealing::change_run(Index run, double temperature) {
  Neighbourhood& moves = runs_->moves_at(landscape_->layout.depth());
  if (moves.moves() == 0) return false;
  moves.visit(runs_->points().col(run));
  potential_.rank(run, moves, tuning::kMostLossOverTemperature * temperature, losses_);
  *work_ +=
      cost::block_visit(runs_->elements().rows(), moves.moves(), moves.entries(), potential_.determinant());
  return choose(temperature, [&](Index move) {
    const auto line = std::partition_point(moves.lines().begin(), moves.lines().end(), [&](const Line& own) {
      return own.first_move + own.options <= move;
    });
    const std::optional<Change>& change = moves.change(move);
    return change && runs_->draw_step(run, line->direction, *change);
  });
}

bool Annealing::trade_run(Index run, double temperature) {
  if (run % tuning::kMostPartners == 0) trades_.draw_partners(*random_);
  trades_.rank(run, tuning::kMostLossOverTemperature * temperature, losses_, *work_);
  return choose(temperature, [&](Index place) { return runs_->draw_run_trade(run, trades_.partner(place)); });
}

Index Annealing::sweep(double temperature) {
  const Units& layout = landscape_->layout;
  const Index depth = layout.depth();
  Index made = 0;
  const auto offer = [&](bool drawn) {
    *work_ += cost::kBlockDraw;
    made += drawn && !lost_ && attempt(threshold(temperature)) ? 1 : 0;
  };
  for (Index run = 0; run < landscape_->k && !lost_; ++run) {
    if (run % tuning::kRunsPerPoll == 0 && stop_->due()) return 0;
    if (!trades_only) made += change_run(run, temperature) ? 1 : 0;
    if (!trades_only && !plain_ && random_->uniform() < tuning::kJumpChance) offer(runs_->draw_jump(run));
    if (!split_ && !lost_) made += trade_run(run, temperature) ? 1 : 0;
    if (split_ && (trades_only || random_->uniform() < tuning::kSplitTradeChance))
      offer(runs_->draw_trade(depth, run));
  }
  for (Index level = 0; level < depth && !lost_; ++level) {
    const bool hard = std::count(layout.factor_strata.begin(), layout.factor_strata.end(), level) > 0 &&
                      (!trades_only || landscape_->full);
    for (Index block = 0; block < layout.levels[level].count(); ++block) {
      if (stop_->due()) return 0;
      if (hard && (temperature == 0 || random_->uniform() < tuning::kPlotChance))
        offer(draw_plot(level, block));
      if (level > 0) offer(runs_->draw_trade(level, block));
    }
  }
  if (made > 0 && offset_ == kInfinity && !verifies) note(exact_value());
  return lost_ ? 0 : made;
}

// In a box, any settings are a few steps away.
bool Annealing::draw_plot(Index level, Index block) {
  if (!plain_ && random_->uniform() < tuning::kExchangeChance) return runs_->draw_exchange(level, block);
  return runs_->draw_plot(level, block, !plain_ && random_->uniform() < tuning::kFarPlotChance);
}

Annealing::Scales Annealing::typical_losses() {
  const Units& layout = landscape_->layout;
  Neighbourhood& moves = runs_->moves_at(layout.depth());
  LeastLosses coarse, fine;
  const auto see = [&](double loss, bool is_coarse) {
    if (is_coarse) coarse.see(loss);
    fine.see(loss);
  };
  trades_.draw_partners(*random_);
  for (Index drawn = 0; drawn < std::min(landscape_->k, tuning::kSampledRuns) && !lost_; ++drawn) {
    const Index run = random_->below(landscape_->k);
    if (!trades_only && moves.moves() > 0) {
      moves.visit(runs_->points().col(run));
      potential_.rank(run, moves, kInfinity, losses_);
      for (const double loss : losses_) see(loss, true);
    }
    const bool unchanged = !coarse.seen();
    if (!split_) {
      trades_.rank(run, kInfinity, losses_, *work_);
      for (const double loss : losses_) see(loss, unchanged);
    }
    for (Index level = 0; split_ && unchanged && level < layout.depth(); ++level) {
      if (draw_plot(level, layout.levels[level].blocks[run])) see(potential_.propose(*work_), true);
    }
    coarse.next();
    fine.next();
  }
  return {coarse.mean(), fine.mean()};
}

}  // namespace phidesign
