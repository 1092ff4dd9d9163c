#include "search/annealing.hpp"

#include <algorithm>
#include <cmath>

#include "search/block_tuning.hpp"
#include "search/cost.hpp"
#include "search/tabu_search.hpp"

namespace phidesign {

Annealing::Annealing(const Landscape& landscape, BlockedRuns& runs, double record, Random& random,
                     const StopToken& stop, double& work)
    : record(record),
      landscape_(&landscape),
      runs_(&runs),
      random_(&random),
      stop_(&stop),
      work_(&work),
      potential_(landscape, runs),
      plain_(landscape.terrain.region->limits().size() == 0 && landscape.terrain.region->blends().empty() &&
             landscape.terrain.basis->row(runs.points().col(0)) == kNone && !landscape.terrain.allows) {}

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

// Gumbel's noise on each loss, and on staying, draws one of them with the right chance.
bool Annealing::change_run(Index run, double temperature) {
  Neighbourhood& moves = runs_->moves_at(landscape_->layout.depth());
  if (moves.moves() == 0) return false;
  moves.visit(runs_->points().col(run));
  potential_.rank(run, moves, tuning::kMostLossOverTemperature * temperature, losses_);
  *work_ +=
      cost::block_visit(runs_->elements().rows(), moves.moves(), moves.entries(), potential_.determinant());
  if (!(losses_.minCoeff() < kInfinity)) return false;
  const auto noise = [&] { return temperature > 0 ? temperature * std::log(threshold(1) + 1e-300) : 0; };
  for (double& loss : losses_) loss += loss < kInfinity && !verifies ? noise() : 0;
  const double staying = verifies ? temperature : noise() - kProgress;
  for (Index move = 0, tries = 0; tries < tuning::kMostTries && losses_.minCoeff(&move) < staying;) {
    losses_(move) = kInfinity;
    const auto line = std::partition_point(moves.lines().begin(), moves.lines().end(), [&](const Line& own) {
      return own.first_move + own.options <= move;
    });
    const std::optional<Change>& change = moves.change(move);
    if (!change || !runs_->draw_step(run, line->direction, *change)) continue;
    if (attempt(kInfinity)) return true;
    ++tries;
  }
  return false;
}

Index Annealing::sweep(double temperature) {
  const Layout& layout = landscape_->layout;
  const Index depth = layout.depth();
  const bool split = *std::min_element(layout.hardness.begin(), layout.hardness.end()) < depth;
  Index made = 0;
  const auto offer = [&](bool drawn) {
    *work_ += cost::kBlockDraw;
    made += drawn && !lost_ && attempt(threshold(temperature)) ? 1 : 0;
  };
  for (Index run = 0; run < landscape_->k && !lost_; ++run) {
    if (run % tuning::kRunsPerPoll == 0 && stop_->due()) return 0;
    if (!trades_only) made += change_run(run, temperature) ? 1 : 0;
    if (!trades_only && !plain_) offer(runs_->draw_jump(run));
    const Index trades =
        split ? static_cast<Index>(random_->uniform() < tuning::kSplitTradeChance) : tuning::kTrades;
    for (Index trade = 0; trade < trades; ++trade) offer(runs_->draw_trade(depth, run));
  }
  for (Index level = 0; level < depth && !lost_; ++level) {
    const bool hard = std::count(layout.hardness.begin(), layout.hardness.end(), level) > 0 && !trades_only;
    for (Index block = 0; block < layout.levels[level].count(); ++block) {
      if (stop_->due()) return 0;
      if (hard) offer(runs_->draw_plot(level, block, !plain_ && random_->uniform() < tuning::kFarPlotChance));
      if (level > 0) offer(runs_->draw_trade(level, block));
    }
  }
  if (made > 0 && offset_ == kInfinity && !verifies) note(exact_value());
  return lost_ ? 0 : made;
}

double Annealing::typical_loss() {
  const Index depth = landscape_->layout.depth();
  Neighbourhood& moves = runs_->moves_at(depth);
  double logs = 0, count = 0;
  for (Index drawn = 0; drawn < std::min(landscape_->k, tuning::kSampledRuns) && !lost_; ++drawn) {
    const Index run = random_->below(landscape_->k);
    double least = kInfinity;
    const auto see = [&](double loss) {
      least = std::abs(loss) > kProgress ? std::min(least, std::abs(loss)) : least;
    };
    if (!trades_only && moves.moves() > 0) {
      moves.visit(runs_->points().col(run));
      potential_.rank(run, moves, kInfinity, losses_);
      for (const double loss : losses_) see(loss);
    }
    for (Index trade = 0; trade < tuning::kTrades && (trades_only || least == kInfinity); ++trade) {
      if (runs_->draw_trade(depth, run)) see(potential_.propose(*work_));
    }
    for (Index level = 0; level < depth && least == kInfinity && !trades_only; ++level) {
      if (runs_->draw_plot(level, landscape_->layout.levels[level].blocks[run], false))
        see(potential_.propose(*work_));
    }
    logs += least < kInfinity ? std::log(least) : 0;
    count += least < kInfinity ? 1 : 0;
  }
  return count > 0 ? std::exp(logs / count) : 0;
}

}  // namespace phidesign
