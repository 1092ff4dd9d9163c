// Tabu search by swaps, in one window of the short list after another.

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "base/trace_powers.hpp"
#include "search/kernels/bundle_table.hpp"
#include "search/moves/swaps.hpp"
#include "search/task.hpp"
#include "search/tuning/cost.hpp"
#include "search/walk.hpp"

namespace phidesign {
namespace {

// The walks of one task. They move one design about, and keep the best that they meet as its result.
template <class Table>
class SwapWalks {
 public:
  // The task's result has the right size, but may break limits.
  explicit SwapWalks(Task& task)
      : task_(&task),
        problem_(task.problem),
        style_(&task.style),
        schedule_(task.style.penalties),
        feasible_(LimitUsage(problem_->limits, best_runs()).feasible()) {}

  void run() {
    if (repair()) {
      walk_among_heaviest();
      explore();
    }
    if (task_->best() == kInfinity) return;
    if (!problem_->limits.empty()) spend_the_rest();
    // A walk among bundles looks at only some of the swaps.
    const Criterion& criterion = problem_->criterion();
    if (!is_own_surrogate(criterion) || problem_->bundled())
      descend(criterion.power() > TracePowers::kLargestPower ? style_->sharpness : 0);
  }

 private:
  [[nodiscard]] const Indices& best_runs() const { return task_->result.design.runs; }

  // Walks by a surrogate without a barrier, since every feasible design might lie under one.
  bool repair() {
    for (int round = 0; round < tuning::kMostWindows && !feasible_ && open_window(style_->window, 0); ++round)
      walk(0, 1);
    return feasible_;
  }

  // On a fine grid a walk only shuffles runs among their neighbours, which no ban prevents. Among the few
  // heaviest candidates it must make real moves.
  void walk_among_heaviest() {
    if (style_->heaviest > 0 && open_window({style_->heaviest, 0, 0}, style_->sharpness))
      walk(style_->sharpness, style_->patience);
  }

  // Walks in one new window after another, while that helps.
  void explore() {
    const double sharpness = style_->sharpness;
    const bool patient = task_->random.uniform() < tuning::kPatientStartChance;
    for (int round = 0;
         round < tuning::kMostWindows && !task_->resting() && open_window(style_->window, sharpness);
         ++round) {
      if (round == 0 && sharpness > 0) raise_barrier(patient ? style_->patience : tuning::kShortPatience);
      const double before = task_->best();
      walk(sharpness, style_->patience);
      const bool same_again =
          sharpness <= 0 && ((window_ && window_->complete()) || style_->window.fitting == 0);
      if (same_again || task_->best() > before - kProgress) break;
    }
  }

  // The barrier is set from the smallest eigenvalue, so it must follow while that rises fast. A start that
  // was bred from good designs needs no walk before it goes up.
  void raise_barrier(Index first_patience) {
    if (task_->origin == Task::Origin::kFresh) walk(0, first_patience);
    for (double before = kInfinity; task_->best() < before - tuning::fast_gain(style_->sharpness);) {
      before = task_->best();
      walk(style_->sharpness, tuning::kShortPatience);
    }
  }

  // Prices reward what is left unspent, so the last walk goes from the best design without them.
  void spend_the_rest() {
    schedule_ = PenaltySchedule();
    window_.reset();
    if (open_window(style_->window, style_->sharpness))
      walk(style_->sharpness, tuning::closing_patience(style_->patience));
  }

  // Chooses the candidates for the walks that follow, around the present design.
  bool open_window(const WindowPlan& plan, double sharpness) {
    return open_around(window_ ? window_->runs(slots_) : best_runs(),
                       distant_surrogate(sharpness, style_->ridge), plan);
  }

  bool open_around(Indices runs, const SurrogateAt& surrogate, const WindowPlan& plan) {
    task_->work +=
        cost::in_each(*problem_, cost::surrogate(problem_->dimension())) + 4 * cost::aims(*problem_);
    const Information information(*problem_, problem_->information(runs), surrogate);
    if (!information.valid()) return false;
    const auto ranked = [&](const Indices& movable) { return fitness(movable, information); };
    slots_ =
        window_.emplace(*problem_, std::move(runs), ranked, plan, task_->random, task_->work).first_slots();
    return true;
  }

  // For each candidate, the change from its best swap with one of the runs, after paying its price.
  std::vector<float> fitness(const Indices& runs, const Information& information) {
    const Problem& problem = *problem_;
    task_->work += Table::build_cost(problem, length(runs), problem.list->size(), information.determinant());
    std::vector<float> changes = Table::best_changes(problem, runs, information);
    if (problem.limits.empty()) return changes;
    const Index d = problem.dimension();
    const double elasticity =
        information.response(Matrix::Identity(d, d).replicate(1, length(problem.parts)));
    for (Index j = 0; j < problem.list->size(); ++j)
      changes[j] = std::log1p(std::max(changes[j], -0.999F)) +
                   static_cast<float>(elasticity * problem.limits.prices(j));
    return changes;
  }

  [[nodiscard]] std::optional<Penalties> penalties_for(const Window& window, const Matrix& z,
                                                       const Information& information,
                                                       const PenaltySchedule& schedule) const {
    if (problem_->limits.empty()) return std::nullopt;
    return Penalties(*problem_, window, slots_, information.response(z),
                     information.response(z - problem_->base), schedule);
  }

  // Updated values steer a walk, but only a fresh one may be kept.
  void consider(const Window& window, const Indices& slots) {
    const double value = problem_->log_value_at(window.information(slots));
    task_->work += cost::in_each(*problem_, cost::fresh_value(problem_->dimension())) + cost::aims(*problem_);
    if (!(value < task_->best())) return;
    Indices runs = window.runs(slots);
    if (LimitUsage(problem_->limits, runs).feasible()) task_->result.design = {{}, std::move(runs), value};
  }

  // One tabu search, which ends at the surrogate's best feasible design.
  void walk(double sharpness, Index patience) {
    if (!window_ || task_->resting()) return;
    const Window& window = *window_;
    const Matrix z = window.information(slots_);
    Information information(*problem_, z, distant_surrogate(sharpness, style_->ridge));
    if (!information.valid()) return;
    Swaps<Table> swaps(*problem_, window, slots_, z, information,
                       penalties_for(window, z, information, schedule_), style_->tenure, task_->random,
                       task_->work);
    Walk found = tabu_search(swaps, feasible_, patience, *task_);
    slots_ = std::move(found.end);
    feasible_ = found.feasible;
    consider(window, slots_);
    if (!found.record.empty() && found.record != slots_) consider(window, found.record);
  }

  // On the criterion itself, from the best design to one that no likely swap improves.
  void descend(double sharpness) {
    const Problem& problem = *problem_;
    const SurrogateAt surrogate = local_surrogate(sharpness, style_->ridge);
    if (task_->resting() || !open_around(best_runs(), surrogate, style_->window) || !window_) return;
    const Window& window = *window_;
    const Matrix& points = window.points();
    SwapEvaluator evaluator(problem);
    for (double before = kInfinity; task_->best() < before - kProgress && !task_->resting();) {
      before = task_->best();
      const Matrix z = window.information(slots_);
      const Information information(problem, z, surrogate);
      if (!information.valid()) return;
      evaluator.reset(z);
      const std::optional<Penalties> penalties = penalties_for(window, z, information, PenaltySchedule());
      Table table(problem, points, slots_);
      const TabuList full_columns(table, window.room(slots_), window.blank());
      table.rebuild(information);
      task_->work += Table::build_cost(problem, length(slots_), points.cols(), false) +
                     cost::in_each(problem, cost::descent_step(problem.dimension())) +
                     2 * cost::aims(problem);
      for (const Swap& swap : table.scan(tuning::kEvaluatedSwaps, penalties ? &*penalties : nullptr)) {
        // Without a barrier, and for p > 1 in one part, no swap gains more than the surrogate does.
        if (swap.change >= 0 && sharpness == 0 && problem.criterion().p > 1 && length(problem.parts) == 1)
          break;
        if (penalties && !penalties->allows(swap.column, slots_[swap.slot])) continue;
        if (evaluator.log_value(points.col(swap.column), points.col(slots_[swap.slot]), task_->work) <
            before - kProgress) {
          slots_[swap.slot] = swap.column;
          consider(window, slots_);
          break;
        }
      }
    }
  }

  Task* task_;
  const Problem* problem_;
  const Style* style_;
  PenaltySchedule schedule_;
  bool feasible_;  // whether the present design is
  std::optional<Window> window_;
  Indices slots_;
};

Matrix as_points(const Indices& runs) {
  return Eigen::Map<const Eigen::RowVectorX<Index>>(runs.data(), length(runs)).cast<double>();
}

Indices sized_start(Task& task) {
  const Problem& problem = *task.problem;
  const Indices& parent = task.present.runs;
  Indices runs(task.present.points.data(), task.present.points.data() + task.present.points.size());
  const bool fresh = task.origin == Task::Origin::kFresh, bred = task.origin == Task::Origin::kBred;
  if (fresh)
    runs = fresh_start(problem, task.settings->start_kind, task.settings->exchange, task.random, *task.stop);
  if (bred)
    runs = task.mate.empty() ? kick(*problem.list, parent, task.random)
                             : recombine(parent, task.mate, task.random);
  task.work = cost::start(problem.dimension(), problem.k, fresh);
  Index size = problem.k;
  if (!problem.limits.fixed_size) {
    const Indices& caps = problem.list->caps;
    size = bred ? length(parent) : size;
    const Index spread = tuning::size_spread(size);
    size = std::clamp<Index>(size + task.random.below(2 * spread + 1) - spread, 0,
                             std::accumulate(caps.begin(), caps.end(), Index{0}));
  }
  if (problem.bundled()) {
    resize_at_random(*problem.list, runs, size, task.random);
  } else {
    resize_design(problem, runs, size, *task.stop, task.work);
  }
  return runs;
}

}  // namespace

void improve_by_swaps(Task& task) {
  task.style = Style::for_swaps(*task.problem, task.number, Random(task.result.style));
  task.result.design = task.problem->design_at(as_points(sized_start(task)));
  task.problem->bundled() ? SwapWalks<BundleTable>(task).run() : SwapWalks<SwapTable>(task).run();
  task.result.design.points = as_points(task.result.design.runs);
}

}  // namespace phidesign
