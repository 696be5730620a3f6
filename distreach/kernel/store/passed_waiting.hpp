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
  bool walk(Cursor& at, const HasRoom& has_room, const Visit& visit) override;
  void mark(ZonePool& pool) override;

 protected:
  void store(StateId state, Entry node, Origin origin, Subsumption& subsumption);
  // Adds a node that is being stored to the trail, and returns its position there.
  virtual uint32_t record(StateId, ZoneId, Origin origin) { return trail_.record(origin); }
  const Waiting& waiting() const { return waiting_; }

 private:
  std::optional<Work> take(Key in_class);

  Arrival arrival(const Work& work, bool pending) const {
    bool traced = trail_.segment >= 0 && work.key != kVisited;
    return {passed_.state(work.state), work.zone, work.key,
            traced ? trail_.records[work.trail] : Origin{}, pending};
  }

  const schema::Options& options_;
  Waiting waiting_;
  Postponed postponed_{options_};
  std::optional<Buffer<Waiting::Item>> visited_;
  std::optional<Ranking> ranking_;
};

}  // namespace distreach
