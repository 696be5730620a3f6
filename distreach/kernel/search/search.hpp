// One shard of a search: the paper's loop over a passed set and a waiting queue, in which a
// successor that another worker owns goes to an outbox. `_native.pyi` documents the calls.
#pragma once

#include <chrono>
#include <tuple>

#include "graph/observers.hpp"
#include "memory/queue.hpp"
#include "search/deferred.hpp"
#include "search/lookahead.hpp"
#include "search/outbox.hpp"
#include "search/owners.hpp"
#include "search/ranking.hpp"

namespace distreach {

class Search {
 public:
  struct Description {
    std::vector<int32_t> cells;
    std::vector<int64_t> lower, upper;
  };
  using Run = std::pair<std::vector<int32_t>, std::vector<std::vector<int32_t>>>;

  Search(const Tables& tables, uint32_t worker, uint32_t workers, bool sequential, int64_t segment,
         const Partition& partition, const std::string& vectors, size_t many_zones,
         size_t most_deferred);

  void start();
  int64_t run(int64_t nodes, double seconds);
  std::optional<Key> best() { return waiting_.best(); }
  size_t open_round(Key best);
  size_t expand_round(double seconds);
  void store_deferred(size_t keep);
  bool look_ahead(double seconds);
  std::tuple<int64_t, int64_t, size_t> run_rounds(double seconds, size_t widest);
  int64_t highest_rank();
  void set_highest_rank(int32_t rank) { highest_rank_ = rank; }

  std::optional<Batch> outgoing(size_t owner);
  std::optional<Key> take_lowest_sent();
  std::optional<Batch> lend(size_t count);
  void receive(const BatchView& batch, bool owned);
  std::optional<Batch> export_nodes(bool restart);

  int bits() const { return program_.options.bits; }
  size_t fields() const { return program_.fields.size(); }
  std::map<std::string, int64_t> counters() const;
  Observers& observers() { return observers_; }
  std::vector<uint64_t> trail(size_t first, size_t count) const;
  Run replay(const std::vector<uint64_t>& numbers);
  Description describe(const BatchView& batch);
  std::vector<uint32_t> sample(size_t count, double seconds);

 private:
  struct Work {
    Waiting::Item item;
    Key key;
    uint32_t prepared = kNone;  // Its place in `prepared_`.
    // If so, the item's state is a place in `borrowed_`, and its place counts the nodes of that
    // state which came just before.
    bool borrowed = false;
  };

  std::optional<Work> take(Key in_class);
  void visit(const Work& work);
  const Word* state_of(const Work& work) const {
    return work.borrowed ? &borrowed_[work.item.state * words_] : passed_.state(work.item.state);
  }
  void borrow(const Word* state, Origin origin, ZoneId zone, Key key);
  void write(const Work& work, bool pending);
  void expand(size_t zones, Successors& out);
  void spend(ZoneId zone, size_t successors);
  void prepare(Waiting::Item item, Lookahead& ahead);
  // `own`, if given, is a state of this worker's, and so are the states that agree with it.
  void collect(const Successors& from, size_t begin, size_t end, uint64_t parent, Key key,
               const Word* own = nullptr);
  void arrive(const Word* state, Origin origin, ZoneId zone, Key key, bool pending,
              const Word* own = nullptr);
  void commit();
  void store(StateId state, const Arrival& node);
  uint32_t record(Origin origin);
  void free_zones_if_many();
  void begin_slice(double seconds);
  bool slice_ended();
  void expand_work();
  size_t work_left() const { return round_.size() + deferred_.size(); }

  Program program_;
  size_t words_;
  uint32_t worker_;
  Owners owners_;
  int64_t segment_;
  size_t many_zones_, most_deferred_;
  std::unique_ptr<Zones> zones_;
  ZoneGraph graph_;
  Observers observers_;
  Subsumption subsumption_;
  Passed passed_;
  Waiting waiting_;
  std::optional<Ranking> ranking_;
  int32_t highest_rank_ = 0;
  Buffer<Origin> trail_;

  Queue<Work> round_;
  std::vector<Word> borrowed_;
  bool defers_ = false;
  Deferred deferred_;
  Lookahead prepared_;  // For the open round.
  std::map<Key, Lookahead> ahead_;
  Successors successors_;
  std::vector<Arrival> arrivals_;
  std::vector<Word> arrival_states_;
  std::vector<Outbox> outboxes_;
  size_t outgoing_bytes_ = 0;
  Key lowest_sent_ = INT32_MAX;
  BatchWriter writer_;
  size_t zone_bytes_limit_ = 0;

  std::chrono::steady_clock::time_point deadline_;
  int64_t effort_ = 0;
  bool pause_ = false;

  struct {
    size_t state = 0, pending = 0, position = 0;
    int64_t in_class = kFirstClass;
  } exported_;

  int64_t visited_ = 0, mistakes_ = 0, transitions_ = 0, crossed_ = 0;
  int64_t stored_ = 0, stored_max_ = 0, unvisited_ = 0;
};

}  // namespace distreach
