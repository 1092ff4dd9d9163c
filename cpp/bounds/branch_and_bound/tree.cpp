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
  root.left = problem.k;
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
    share.findings.log_level = findings.log_level;
    if (findings.log) share.findings.log.emplace();
  }
  for (Index i = 0; i < length(open); ++i)
    shares[i % length(shares)].stack.push_back(std::move(open[order[i].second]));
  open.clear();
  return shares;
}

void work_on(Share& share, Visitor& visitor, double most_work, const StopToken& stop) {
  visitor.clear_work();
  for (; !share.stack.empty() && visitor.work() < most_work && !stop.due(); ++share.nodes) {
    Node node = std::move(share.stack.back());
    share.stack.pop_back();
    visitor.visit(std::move(node), share.findings, share.stack);
  }
  share.work = visitor.work();
}

template <class Item>
void append(std::vector<Item>& all, std::vector<Item>& more) {
  all.insert(all.end(), std::make_move_iterator(more.begin()), std::make_move_iterator(more.end()));
}

void gather(Share& share, Descent& descent, std::vector<Node>& open) {
  append(open, share.stack);
  append(descent.findings.designs, share.findings.designs);
  if (share.findings.log && descent.findings.log) append(*descent.findings.log, *share.findings.log);
  descent.findings.log_level = std::min(descent.findings.log_level, share.findings.log_level);
  descent.nodes += share.nodes;
  descent.work += share.work;
}

}  // namespace

Descent descend(const Branching& problem, Findings findings, double most_work, Index threads, StopToken& stop,
                const ShouldStop& should_stop) {
  Descent descent{std::move(findings)};
  std::vector<Node> open{root_of(problem)};
  // A share takes one node at least, which may be more than its work.
  double longest = 0;
  for (Index bytes = 0; !open.empty() && descent.work < most_work && bytes < tuning::kMostOpenBytes;) {
    if (stop.due() || should_stop()) return descent;
    const double each = tuning::share_work(descent.work);
    const Index count = tuning::shares(bytes, (most_work - descent.work) / std::max(each, longest));
    std::vector<Share> shares = dealt(open, count, descent.findings);
    std::atomic<Index> next{0};
    run_workers(std::min(threads, length(shares)), stop, should_stop, [&] {
      Visitor visitor(problem, stop);
      for (Index own = next++; own < length(shares); own = next++) work_on(shares[own], visitor, each, stop);
    });
    longest = 0;
    for (Share& share : shares) {
      longest = std::max(longest, share.work);
      gather(share, descent, open);
    }
    bytes = 0;
    for (const Node& node : open) bytes += node.bytes();
  }
  descent.complete = open.empty();
  return descent;
}

}  // namespace phidesign::tree
