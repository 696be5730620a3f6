// The stages of the liveness algorithm, each a search of the `Confined` system. A stage either
// keeps all that its seeds reach, or `counts` predecessors and keeps the nodes that have any.
// Python chooses the stages. A node where a path can end is the finding of the program's one
// observer.
#pragma once

#include "engines/liveness/counting_shard.hpp"
#include "runtime/expander.hpp"
#include "runtime/outboxes.hpp"
#include "store/passed_waiting.hpp"
#include "system/confined.hpp"

namespace distreach {

class LivenessExpander final : public Expander {
 public:
  explicit LivenessExpander(const Context& context)
      : Expander(context, context.program.paths.counts ? schema::Discipline::kOldestFirst
                                                       : context.program.options.discipline),
        paths_(program.paths) {
    auto confined = std::make_unique<Confined>(std::move(system), context.shared);
    confined_ = confined.get();
    system = std::move(confined);
  }

  // A node of an earlier stage becomes seeds of this one: whole, in parts, or not at all.
  void seed(Arrival node, Outboxes& boxes) {
    if (node.pending) return;
    if (paths_.counts) return void(boxes.route(node));
    graph.enter(node.state, node.zone);
    graph.node().machine.refuel();
    node.key = 0;
    for (size_t p = 0; p < program.processes.size(); ++p)
      node.key += graph.node().location(p).weight;
    successors.clear();
    try {
      if (paths_.cuts) {
        confined_->seeds(successors);
      } else if (paths_.seeds < 0 || confined_->satisfies(paths_.seeds)) {
        boxes.route(node);
      }
    } catch (Fault& fault) {
      fault.node = node.origin.parent;
      throw;
    }
    for (size_t i = 0; i < successors.items.size(); ++i) {
      Origin origin{node.origin.parent, Origin::kCut | i};
      boxes.route(
          {successors.state(i, program.options.words), successors.items[i].zone, node.key, origin});
    }
  }

 private:
  void expand(bool cached, int64_t trail_id) override {
    if (schema::End end = confined_->end(); end != schema::End::kGoesOn) {
      observers.note(0, {int64_t(end), trail_id});
      found = true;
      return;
    }
    confined_->expand(successors, cached);
    // A counted node's key is +1 or -1, and its successors inherit that as it is.
    for (size_t i = 0; paths_.counts && i < successors.items.size(); ++i)
      successors.items[i].advance = 0;
  }

  const schema::Paths& paths_;
  Confined* confined_;
};

inline Engine liveness_engine(const Program& program) {
  auto make_shard = [](const Engine::ShardContext& context) -> std::unique_ptr<Shard> {
    const auto& [program, trail, sequential, spilling] = context;
    if (program.paths.counts) return std::make_unique<CountingShard>(program, trail);
    return std::make_unique<PassedWaiting>(program.options, trail, sequential, true);
  };
  bool counts = program.paths.counts;
  return {.make_shard = make_shard,
          .make_expander =
              [](const Expander::Context& context) {
                return std::make_unique<LivenessExpander>(context);
              },
          .is_ranked = !counts && program.options.discipline == schema::Discipline::kRanked,
          .counts_arrivals = counts};
}

}  // namespace distreach
