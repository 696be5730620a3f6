#include "runtime/search_state.hpp"

#ifdef __GLIBC__
#include <malloc.h>
#endif

namespace distreach {
namespace {

constexpr size_t kFewZoneBytes = 16 * kMegabyte, kSuccessorBytes = 32 * kMegabyte;
constexpr size_t kStepBytes = 16 * kMegabyte, kLeastCacheBytes = kMegabyte / 4;

void return_heap() {
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}

}  // namespace

SearchState::SearchState(Program compiled, Engine chosen, Settings given)
    : program(std::move(compiled)),
      engine(std::move(chosen)),
      settings(std::move(given)),
      exchange(program, settings.shares, settings.actor, settings.first_segment >= 0,
               settings.link_bytes),
      workers(exchange.siblings().count),
      expanders(std::clamp<size_t>(settings.threads, 1, workers.size())),
      threads(expanders.size(), shared.safepoint),
      retired(program.observers.size()),
      zone_bytes_limit(kFewZoneBytes) {
  for (int64_t number = exchange.siblings().first; Worker& worker : workers) {
    if (settings.first_segment >= 0) worker.trail.segment = settings.first_segment + number++;
    worker.shard = new_shard(worker);
  }
  expander(0);
}

Expander& SearchState::expander(size_t thread) {
  std::unique_ptr<Expander>& made = expanders[thread];
  if (made) return *made;
  ZoneGraph::Room room{std::max(settings.memo_bytes / 2 / expanders.size(), kLeastCacheBytes),
                       settings.memo_bytes / expanders.size()};
  made = engine.make_expander({program, shared, settings.vectors, room, settings.many_zones,
                               workers.size(), settings.first_segment >= 0});
  for (size_t observer = 0; observer < retired.size(); ++observer) {
    if (retired[observer]) made->observers.retire(observer);
  }
  return *made;
}

int64_t SearchState::busiest() const {
  int64_t most = 0;
  for (const Worker& worker : workers) most = std::max(most, worker.shard->round_visits());
  return most;
}

int64_t SearchState::work() const {
  int64_t sum = 0;
  for_each_expander([&](Expander& each) { sum += each.work; });
  return sum;
}

// Zones are collected by mark and sweep, once those that no node holds may outweigh the rest of
// the store. The memo of successors names zones and steps, so it is cleared along with either.
void SearchState::collect_garbage() {
  bool has_many_steps = shared.steps.bytes() > kStepBytes;
  if (has_many_steps) shared.steps.clear();
  if (has_many_steps || shared.successors.bytes() > kSuccessorBytes) shared.successors.clear();
  if (shared.pool.table().bytes() >= zone_bytes_limit) sweep_zones(false);
  trim_heap();
}

void SearchState::release_memory() {
  shared.steps.clear();
  sweep_zones(true);
  exchange.free_empty_boxes();
  shared.steps.shrink();
  shared.successors.shrink();
  return_heap();
}

void SearchState::sweep_zones(bool thoroughly) {
  ZonePool& pool = shared.pool;
  pool.begin_marking();
  exchange.mark(pool);
  spilling.kept.mark(pool);
  threads.for_each(threads.size(), workers.size(), [&](size_t, size_t i) {
    workers[i].shard->mark(pool);
    if (workers[i].leaving) workers[i].leaving->mark(pool);
  });
  if (pool.sweep(thoroughly)) {
    exchange.forget();
    shared.successors.clear();
  }
  size_t bytes = pool.table().bytes(),
         nodes = sum_over_shards(
             [](Shard& shard) { return shard.counts().stored - shard.counts().stored_on_disk; });
  zone_bytes_limit = bytes + std::max(kFewZoneBytes, bytes / 2 + 2 * nodes);
}

// The waiting queues live on the heap, and the large tables do not. So what a shrinking queue frees
// is of no use to them, until it goes back to the system.
void SearchState::trim_heap() {
  constexpr int64_t kLeastFreed = 250'000;
  int64_t waiting = sum_over_shards([](Shard& shard) { return shard.counts().waiting; });
  most_waiting = std::max(most_waiting, waiting);
  if (most_waiting - waiting < std::max(kLeastFreed, most_waiting / 16)) return;
  most_waiting = waiting;
  return_heap();
}

}  // namespace distreach
