#include "bounds/branch_and_bound/tree.hpp"

#include <iterator>

#include "bounds/branch_and_bound/tree_tuning.hpp"

namespace phidesign::tree {
namespace {

// Some open nodes, the deepest last, and what one round makes of them.
struct alignas(128) Share {
  std::vector<Node> stack;
  Findings findings;
  Index nodes = 0;
  double work = 0;
};

Node root_of(const Branching& problem) {
  Node root;
  root.remaining = problem.k;
  root.prices.assign(Lines(problem).count(), 0);
  for (Index i = 0; i < length(problem.caps); ++i) {
    root.free.push_back(
        {static_cast<std::int32_t>(i), static_cast<std::int32_t>(problem.caps[i]), problem.weights(i)});
  }
  return root;
}

// Deepest first keeps the open nodes as few as one stack for each share would hold.
std::vector<Share> dealt(std::vector<Node>& open, Index count, const Findings& findings) {
  std::vector<std::pair<Index, Index>> order(open.size());
  for (Index i = 0; i < length(open); ++i) order[i] = {open[i].depth, i};
  std::sort(order.begin(), order.end());
  std::vector<Share> shares(std::min(count, length(open)));
  for (Share& share : shares) {
    share.findings.log_cutoff = findings.log_cutoff;
    if (findings.log) share.findings.log.emplace();
  }
  for (Index i = 0; i < length(open); ++i)
    shares[i % length(shares)].stack.push_back(std::move(open[order[i].second]));
  open.clear();
  return shares;
}

void work_on(Share& share, NodeSolver& solver, double most_work, const StopToken& stop) {
  solver.clear_work();
  for (; !share.stack.empty() && solver.work() < most_work && !stop.due(); ++share.nodes) {
    Node node = std::move(share.stack.back());
    share.stack.pop_back();
    solver.solve(std::move(node), share.findings, share.stack);
  }
  share.work = solver.work();
}

template <class Item>
void append(std::vector<Item>& all, std::vector<Item>& more) {
  all.insert(all.end(), std::make_move_iterator(more.begin()), std::make_move_iterator(more.end()));
}

}  // namespace

Pass run_pass(const Branching& problem, Findings findings, double most_work, Index threads, StopToken& stop,
              const Poll& poll) {
  Pass pass{std::move(findings)};
  std::vector<Node> open{root_of(problem)};
  // A share takes one node at least, which may be more than its work.
  double longest = 0;
  for (Index bytes = 0; !open.empty() && pass.work < most_work && bytes < tuning::kMostOpenBytes;) {
    if (stop.due()) return pass;
    poll();
    const double each = tuning::share_work(pass.work);
    const Index count = tuning::shares(bytes, (most_work - pass.work) / std::max(each, longest));
    std::vector<Share> shares = dealt(open, count, pass.findings);
    std::atomic<Index> next{0};
    run_workers(std::min(threads, length(shares)), stop, poll, [&] {
      NodeSolver solver(problem, stop);
      for (Index i = next++; i < length(shares); i = next++) work_on(shares[i], solver, each, stop);
    });
    longest = 0;
    for (Share& share : shares) {
      longest = std::max(longest, share.work);
      append(open, share.stack);
      append(pass.findings.designs, share.findings.designs);
      if (share.findings.log && pass.findings.log) append(*pass.findings.log, *share.findings.log);
      pass.findings.log_cutoff = std::min(pass.findings.log_cutoff, share.findings.log_cutoff);
      pass.nodes += share.nodes;
      pass.work += share.work;
    }
    bytes = 0;
    for (const Node& node : open) bytes += node.bytes();
  }
  pass.complete = open.empty();
  return pass;
}

}  // namespace phidesign::tree
