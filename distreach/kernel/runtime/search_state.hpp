// All that one actor holds of a search: a shard for each of its workers, an expander for each of
// its threads, and the exchange between them.
#pragma once

#include <ranges>

#include "runtime/exchange.hpp"
#include "runtime/expander.hpp"
#include "runtime/thread_pool.hpp"

namespace distreach {

constexpr size_t kMegabyte = size_t{1} << 20;

struct SearchState {
  // `_native.pyi` describes them.
  struct Settings {
    std::vector<uint32_t> shares;
    uint32_t actor;
    size_t threads;
    bool sequential;
    int64_t first_segment;
    std::string vectors;
    size_t many_zones, box_bytes, link_bytes, memo_bytes;
    std::string spill_folder;
    std::function<void()> make_room;
  };

  struct Worker {
    Trail trail;
    std::unique_ptr<Shard> shard;
    std::unique_ptr<Shard> leaving;  // Its nodes are on their way to new owners.
    Shard::Cursor cursor;            // In `leaving`, or else of an export.
    bool exported = false;
  };

  SearchState(Program program, Engine engine, Settings settings);

  std::unique_ptr<Shard> new_shard(Worker& worker) {
    return engine.make_shard({program, worker.trail, settings.sequential, spilling});
  }

  // Each is made by its own thread, when that first has work.
  Expander& expander(size_t thread);

  void for_each_expander(auto visit) const {
    for (const std::unique_ptr<Expander>& each : expanders) {
      if (each) visit(*each);
    }
  }

  int64_t sum_over_shards(auto of) const {
    int64_t sum = 0;
    for (const Worker& worker : workers) sum += of(*worker.shard);
    return sum;
  }

  int64_t stored() const {
    return sum_over_shards([](Shard& shard) { return shard.counts().stored; });
  }
  int64_t mistakes() const {
    return earlier_mistakes + sum_over_shards([](Shard& shard) { return shard.counts().mistakes; });
  }
  int64_t round_visits() const {
    return sum_over_shards([](Shard& shard) { return shard.round_visits(); });
  }
  int64_t busiest() const;
  int64_t work() const;

  // Frees zones and clears memos that have grown too large. Only one thread may be running.
  void collect_garbage();
  // The same, however little that gains, and the memory goes back to the system.
  void release_memory();
  void sweep_zones(bool thoroughly);
  void trim_heap();

  const Program program;
  const Engine engine;
  const Settings settings;
  SpillContext spilling{{settings.spill_folder}};
  SharedTables shared;
  Exchange exchange;
  std::vector<Worker> workers;
  std::vector<std::unique_ptr<Expander>> expanders;  // By thread.
  ThreadPool threads;
  std::vector<bool> retired;     // By observer.
  int64_t earlier_mistakes = 0;  // Of shards whose nodes have moved to other owners.
  size_t zone_bytes_limit;
  bool has_spilled = false;
  size_t most_unchecked_bytes = 0;
  size_t checked_zone_bytes = 0;  // The size of the pool when no node was unchecked.
  int64_t most_waiting = 0;       // Since the heap was last trimmed.
  double busiest_store_seconds = 0, store_seconds = 0;
  alignas(kCacheLine) std::atomic<int64_t> link_nanoseconds = 0;
};

}  // namespace distreach
