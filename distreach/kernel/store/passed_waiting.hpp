// The passed and waiting sets of a forward search with subsumption: a node is stored unless a
// stored one subsumes it, and evicts those that it subsumes.
#pragma once

#include "store/postponed.hpp"
#include "store/ranking.hpp"
#include "store/shard.hpp"

namespace distreach {

class PassedWaiting : public Shard {
 public:
  // `sequential` keeps the exact tree of R-BFS. With `keeps_trail_ids`, a walk gives the trail id
  // of each visited node, so that it can seed another search.
  PassedWaiting(const schema::Options& options, Trail& trail, bool sequential,
                bool keeps_trail_ids);

  std::optional<Key> best() override { return waiting_.best(); }
  size_t width(Key in_class) const override;
  int32_t highest_rank() override;
  void open_class(Key in_class, int32_t highest_rank, Subsumption& subsumption) override;
  std::optional<Work> take_best(Box& successors, Subsumption& subsumption) override;

  // The stored nodes that `work` leads to are its children in the tree of R-BFS.
  void begin_visit(const Work& work) override {
    if (ranking_) ranking_->expand(work.state, work.zone);
  }

  void store(const Box& box, Subsumption& subsumption, Deferred* deferred) override;
  void store_deferred(Deferred& deferred, Subsumption& subsumption) override;
  // The visited nodes come first, then the round's work, and then the waiting nodes in their order.
  bool walk(Cursor& at, const HasRoom& has_room, const Visit& visit, Zones&) override;
  void mark(ZonePool& pool) override;

  // Visits the nodes that wait, the visited ones if their trail ids are kept, and some evicted
  // ones.
  void for_each_item(auto visit) const {
    for (const auto& [in_class, queue] : waiting_.classes()) std::ranges::for_each(queue, visit);
    if (visited_) std::ranges::for_each(*visited_, visit);
  }

 protected:
  void receive(StateId state, const Arrival& node, Subsumption& subsumption, Deferred* deferred) {
    if (node.pending) {
      round_.add({state, node.zone, trail_.record(node.origin), node.key});
    } else if (deferred && passed_.has_list(state)) {
      deferred->add(state, node);
    } else {
      store(state, {node.zone, node.key}, node.origin, subsumption);
    }
  }

  void store(StateId state, Entry node, Origin origin, Subsumption& subsumption);
  // Tells a subclass the trail position of a node that is being stored.
  virtual void note_trail(StateId, ZoneId, uint32_t) {}
  // Adds the nodes that wait in a class to the round.
  virtual void take_class(Key in_class, Subsumption& subsumption);
  const Waiting& waiting() const { return waiting_; }

  // The queue of a stored node, or kVisited. Its state must have been selected.
  Key class_of(Entry node, Subsumption& subsumption) const {
    bool first = node.key != kVisited && options_.true_first && subsumption.is_true(node.zone);
    return first ? kFirstClass : node.key;
  }

  // Frees the memory of all nodes, which stay counted until they are restored.
  virtual void forget_nodes();
  void restore(StateId state, Entry node, uint32_t trail, Subsumption& subsumption);

  // A node in the form that `walk` gives.
  Arrival arrival(const Word* state, Entry node, uint32_t trail, bool pending) const {
    Origin origin;
    if (node.key == kVisited && visited_) origin = trail_.same_as(trail);
    if (node.key != kVisited && trail_.segment >= 0) origin = trail_.origin(trail);
    return {state, node.zone, node.key, origin, pending};
  }

 private:
  std::optional<Work> take(Key in_class);
  void insert(StateId state, Entry node, Subsumption& subsumption, auto trail_position);

  const schema::Options& options_;
  Waiting waiting_;
  Postponed postponed_{options_};
  std::optional<Buffer<Waiting::Item>> visited_;
  std::optional<Ranking> ranking_;
};

}  // namespace distreach
