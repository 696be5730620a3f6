// What one thread needs to visit a node: a transition system, the observers, and room for the
// successors. An engine's subclass says what a visit does.
#pragma once

#include "spill/spilling.hpp"
#include "store/shard.hpp"
#include "system/observers.hpp"
#include "system/reductions.hpp"

namespace distreach {

struct Tally {
  int64_t visited = 0, transitions = 0;
  int64_t crossed = 0, remote = 0;  // Successors that another worker owns, and another actor.
};

struct alignas(kCacheLine) Expander {
  struct Context {
    const Program& program;
    SharedTables& shared;
    std::string vectors;
    ZoneGraph::Room room;
    size_t many_zones, workers;
    bool origins;
  };

  Expander(const Context& context, schema::Discipline discipline)
      : program(context.program),
        zones(Zones::create(context.shared.pool, program.options.bits, context.vectors)),
        system(make_system(program, context.shared, *zones, context.room)),
        graph(system->graph),
        observers(program, graph),
        subsumption(program, *zones),
        own(program.options.words, context.origins),
        tallies(context.workers),
        many_zones_(context.many_zones),
        discipline_(discipline) {}
  virtual ~Expander() = default;

  // Leaves the node's successors in `successors`.
  void visit(Shard& shard, const Work& node, Tally& tally) {
    int64_t trail_id = shard.trail().id(node.trail);
    successors.clear();
    try {
      shard.passed().read_state(node.state, state_.data());
      graph.enter(state_.data(), node.zone);
      expand(shard.passed().zones(node.state) >= many_zones_, trail_id);
    } catch (Fault& fault) {
      ++tally.visited;
      fault.node = trail_id;
      throw;
    }
    int64_t passed = std::exchange(graph.passed, 0);
    tally.visited += 1 + passed;
    tally.transitions += successors.items.size() + passed;
    size_t n = zones->header(node.zone).dimension;
    int64_t counted = (1 + successors.items.size() + passed) * (64 + n * n);
    counted += std::exchange(graph.extra_work, 0);
    effort += counted + graph.node().machine.refuel() / 4;
    work += counted + 16 * successors.states.size() +
            16 * (program.options.processes + program.options.clocks);
  }

  // Calls `use` with each of `successors`, as a child of the node with that trail id and key.
  template <class Use>
  void for_each_successor(uint64_t parent, Key key, Use use) const {
    if (discipline_ == schema::Discipline::kRanked) key = 0;
    bool loose = discipline_ == schema::Discipline::kLooseFirst;
    if (loose) key &= kLastLevel;
    for (size_t i = 0; i < successors.items.size(); ++i) {
      const Successors::Item& item = successors.items[i];
      Key next = std::clamp<int64_t>(key + item.advance, kFirstClass + 1, INT32_MAX);
      if (loose) {
        next = std::min(zones->tied(item.zone), 127) * (kLastLevel + 1) +
               std::clamp(next, 0, kLastLevel);
      }
      use(Arrival{successors.state(i, program.options.words), item.zone, next, {parent, i}});
    }
  }

  // What this thread has added to the shared tables.
  size_t bytes_added() const { return zones->bytes_added() + graph.bytes_remembered(); }

  const Program& program;
  std::unique_ptr<Zones> zones;
  std::unique_ptr<TransitionSystem> system;
  ZoneGraph& graph;
  Observers observers;
  Subsumption subsumption;
  Successors successors;
  Box own;  // The worker's own successors, where the order of arrival matters.
  Deferred deferred;
  std::vector<Tally> tallies;  // By the worker that owned the node.
  int64_t effort = 0;          // Roughly the nanoseconds spent on visits.
  int64_t work = 0;            // Likewise, but the same in every run, whatever was memoised.
  bool found = false;          // Whether a goal was found since this was last cleared.

 private:
  // Under `loose-bfs`, a key's top bits count the zone's tied clocks, and the level is the rest.
  static constexpr Key kLastLevel = (1 << 24) - 1;

  // Tests the node that the graph has entered, and appends its successors to `successors`.
  virtual void expand(bool cached, int64_t trail_id) = 0;

  std::vector<Word> state_ = std::vector<Word>(program.options.words);
  size_t many_zones_;
  schema::Discipline discipline_;
};

// What the rounds need of an engine: how it stores nodes, and how it visits them.
struct Engine {
  struct ShardContext {
    const Program& program;
    Trail& trail;
    bool sequential;
    SpillContext& spilling;  // Its folder's path is empty unless the search may spill.
  };

  std::function<std::unique_ptr<Shard>(const ShardContext&)> make_shard;
  std::function<std::unique_ptr<Expander>(const Expander::Context&)> make_expander;
  bool is_ranked = false;  // If so, what is stored depends on the order of arrival.
  // If so, each arrival matters, even one that another subsumes, and a class is a round's number.
  bool counts_arrivals = false;
};

}  // namespace distreach
