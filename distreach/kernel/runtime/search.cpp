// A step of the rounds has two phases, with a barrier after each. First the threads expand nodes
// into boxes. Then each shard stores what is in its boxes, and the links take the nodes of other
// actors.
#include "runtime/search.hpp"

#include <numeric>

#include "runtime/disk.hpp"
#include "runtime/findings.hpp"

namespace distreach {
namespace {

// The shared tables are collected only at a barrier, so a phase ends once they have grown this
// much.
constexpr size_t kAddedBytes = 4 * kMegabyte;
constexpr size_t kLeastBytesPerThread = kMegabyte / 4;
// Where the order of arrival matters, other workers' nodes wait in the boxes until the round ends,
// or until they exceed the boxes' usual size so many times.
constexpr size_t kHeldBoxfuls = 16;
// A thread reads the clock about every hundred microseconds.
constexpr int64_t kEffortPerCheck = 100'000;
constexpr double kEffortPerClaim = 200'000, kEffortPerArrival = 50;

// Such a search goes by class, but stores each successor at once, so that its order does not depend
// on time. It lists no rounds, of which it may have as many as nodes.
bool merges_sequentially(const SearchState& state) {
  return state.settings.sequential && state.program.options.merging != schema::Merging::kNone;
}

}  // namespace

// Every actor computes all the initial nodes, so nothing needs sending.
void Search::start() {
  Expander& first = state_.expander(0);
  first.successors.clear();
  first.system->initial(first.successors);
  first.for_each_successor(Origin::kNoParent, 0, [&](const Arrival& node) {
    Word hash = hash_words({node.state, size_t(state_.program.options.words)});
    uint32_t owner = state_.exchange.owners().owner(node.state, hash);
    if (state_.exchange.siblings().holds(owner)) state_.exchange.sender(0).add(owner, node, hash);
  });
  store_all();
}

std::optional<Key> Search::best() {
  std::optional<Key> lowest;
  for (Worker& worker : state_.workers) {
    if (auto own = worker.shard->best()) lowest = std::min(*own, lowest.value_or(*own));
  }
  return lowest;
}

int32_t Search::highest_rank() {
  int32_t highest = 0;
  for (Worker& worker : state_.workers) highest = std::max(highest, worker.shard->highest_rank());
  return highest;
}

size_t Search::width(Key in_class) const {
  return state_.sum_over_shards([&](Shard& shard) { return shard.width(in_class); });
}

void Search::open_class(Key in_class, int32_t highest_rank) {
  ordered_ = state_.engine.is_ranked || merges_sequentially(state_);
  open_class_ = in_class;
  opened_ = Clock::now();
  state_.exchange.forget_sent();
  size_t threads = state_.threads.worth(width(in_class) * kEffortPerArrival);
  state_.threads.for_each(threads, state_.workers.size(), [&](size_t thread, size_t i) {
    Shard& shard = *state_.workers[i].shard;
    int64_t before = shard.counts().work;
    shard.open_class(in_class, highest_rank, state_.expander(thread).subsumption);
    state_.expander(thread).work += shard.counts().work - before;
  });
  Disk{state_}.check();
}

// Looking a node's successors up in files pays only for many at once, so a class opens instead.
void Search::open_quota(int64_t quota, int32_t highest_rank) {
  Disk{state_}.check();
  if (state_.has_spilled) {
    if (!left()) open_class(best().value_or(0), highest_rank);
    return;
  }
  ordered_ = true;
  open_class_ = best().value_or(0);
  opened_ = Clock::now();
  state_.exchange.forget_sent();
  for (Worker& worker : state_.workers) worker.shard->open_quota(quota, highest_rank);
}

int64_t Search::left() {
  return state_.sum_over_shards(
      [](Shard& shard) { return std::min<int64_t>(shard.left(), INT32_MAX); });
}

std::optional<Key> Search::best_sent() const {
  std::optional<Key> best = state_.exchange.best_sent();
  if (best && ordered_) return kVisited;
  return best && state_.engine.counts_arrivals ? open_class_ + 1 : best;
}

void Search::repartition(const Partition& partition) {
  store_all();
  Disk{state_}.check();
  if (moving() || !all_sent()) throw std::logic_error("nodes are still on their way");
  state_.exchange.repartition(partition);
  for (Worker& worker : state_.workers) {
    if (!worker.shard->states()) continue;
    state_.earlier_mistakes += worker.shard->counts().mistakes;
    worker.leaving = std::exchange(worker.shard, state_.new_shard(worker));
    worker.cursor = {};
  }
}

bool Search::moving() const {
  return std::ranges::any_of(state_.workers,
                             [](const Worker& worker) { return bool(worker.leaving); });
}

Search::Mail Search::step(const MailView& mail, std::optional<double> seconds, int64_t pause) {
  begin_call(seconds.value_or(0), pause);
  expand(mail, seconds && !state_.exchange.far());
  bool goes_on = (left() || moving()) && seconds;
  return empty_boxes(!ordered_, goes_on ? kFullBatches : kEverything);
}

void Search::receive(const MailView& mail) {
  expand(mail, false);
  empty_boxes(!ordered_, kNothing);
}

void Search::store_all() { empty_boxes(true, kNothing); }

std::pair<int64_t, std::vector<schema::ClosedRound>> Search::run_rounds(double seconds,
                                                                        int64_t quota,
                                                                        size_t widest, int64_t work,
                                                                        int64_t pause) {
  begin_call(seconds, state_.settings.sequential ? std::min(work, pause) : pause);
  int64_t opened = 0;
  std::vector<schema::ClosedRound> closed;
  for (Clock::time_point now; !found_ && now < deadline_;) {
    if (!left()) {
      std::optional<Key> in_class = best();
      if (!in_class || width(*in_class) > widest || state_.work() >= work) break;
      quota ? open_quota(quota, highest_rank()) : open_class(*in_class, highest_rank());
      ++opened;
    }
    expand({}, true);
    bool over = !left();
    empty_boxes(!ordered_ || over, kNothing);
    if (state_.exchange.far()) throw std::logic_error("the actor is not alone");
    if (over && !found_) Disk{state_}.check();
    now = Clock::now();
    if (over && !merges_sequentially(state_)) {
      closed.push_back({.in_class = open_class_,
                        .visits = state_.round_visits(),
                        .busiest = state_.busiest(),
                        .stored = state_.stored(),
                        .mistakes = state_.mistakes(),
                        .nanoseconds = std::chrono::nanoseconds(now - opened_).count()});
    }
    if (state_.work() >= pause_) break;
  }
  return {opened, closed};
}

void Search::begin_call(double seconds, int64_t pause) {
  std::chrono::duration<double> length(std::clamp(seconds, 0.0, 1e6));
  deadline_ = Clock::now() + std::chrono::duration_cast<Clock::duration>(length);
  pause_ = pause;
  found_ = false;
}

// The first phase. The threads read the mail, each that of one peer at a time, and then expand
// nodes or move them to new owners.
void Search::expand(const MailView& mail, bool works) {
  Disk{state_}.prepare();
  if (works) Disk{state_}.refill();
  bool moves = moving();
  int64_t work_left = pause_ - state_.work();
  works = works && (moves || work_left > 0);
  double effort = 0, nodes = state_.sum_over_shards([](Shard& shard) {
    shard.round().rewind();
    return std::min<int64_t>(shard.left(), shard.round().left() + 4 * shard.counts().waiting);
  });
  std::vector<uint32_t> peers;
  for (const auto& [peer, batch] : mail) {
    if (!std::ranges::count(peers, peer)) peers.push_back(peer);
    effort += kEffortPerArrival * batch.keys.size() + batch.bounds.size();
  }
  size_t threads = works && moves
                       ? state_.threads.size()
                       : state_.threads.worth(effort + works * nodes * effort_per_visit_);
  if (!works) threads = std::clamp<size_t>(peers.size(), 1, threads);
  size_t most_added = std::max(kAddedBytes / threads, kLeastBytesPerThread);
  size_t most_boxed = ordered_ && !moves
                          ? kHeldBoxfuls * state_.settings.box_bytes / state_.workers.size()
                          : std::max(state_.settings.box_bytes / threads,
                                     std::min(state_.settings.box_bytes, kLeastBytesPerThread));

  std::atomic<size_t> next_peer = 0, next_sibling = 0;
  stopping_.store(false, std::memory_order_relaxed);
  state_.threads.run(threads, [&](size_t thread) {
    Expander& own = state_.expander(thread);
    for (size_t i; !peers.empty() && (i = next_peer++) < peers.size();)
      read(peers[i], mail, *own.zones);
    if (!works) return;
    TimeSlice slice{.thread = thread,
                    .expander = own,
                    .next_check = own.effort + kEffortPerCheck,
                    .most_work = own.work + (work_left - 1) / int64_t(threads),
                    .most_added = own.bytes_added() + most_added,
                    .most_boxed = most_boxed};
    if (!moves && !ordered_) return expand_any(slice);
    for (size_t i; !stopping_ && (i = next_sibling++) < state_.workers.size();) {
      moves ? move_out(i, state_.exchange.sender(thread), slice) : expand_own(i, slice);
    }
  });

  state_.for_each_expander([&](Expander& each) { found_ |= std::exchange(each.found, false); });
  if (found_) Findings{state_}.retire_found_goals();
  int64_t visits = 1;
  for (const Tally& tally : state_.expander(0).tallies) visits += tally.visited;
  effort_per_visit_ = (1000.0 + state_.expander(0).effort) / visits;
}

void Search::read(uint32_t peer, const MailView& mail, Zones& zones) {
  double began = thread_seconds();
  for (const auto& [sender, batch] : mail) {
    if (sender == peer) state_.exchange.read(peer, batch, zones);
  }
  state_.link_nanoseconds += (thread_seconds() - began) * 1e9;
}

void Search::move_out(size_t sibling, Outboxes& boxes, const TimeSlice& slice) {
  Worker& worker = state_.workers[sibling];
  auto has_room = [&] { return boxes.bytes() <= slice.most_boxed; };
  auto route = [&](const Arrival& node) { boxes.route(node); };
  if (worker.leaving && worker.leaving->walk(worker.cursor, has_room, route, *slice.expander.zones))
    worker.leaving.reset();
}

// Expands nodes of any shard. It takes a few from each in turn, since successors that are found at
// about the same time tend to be duplicates, which the boxes then drop.
void Search::expand_any(TimeSlice& slice) {
  Outboxes& boxes = state_.exchange.sender(slice.thread);
  size_t count = std::clamp(kEffortPerClaim / effort_per_visit_, 1.0, 256.0);
  size_t sibling = slice.thread * state_.workers.size() / state_.expanders.size();
  for (size_t spent = 0; spent < state_.workers.size();) {
    std::span<Work> claim = state_.workers[sibling].shard->round().claim(count);
    spent = claim.empty() ? spent + 1 : 0;
    if (!claim.empty() && !expand_claim(sibling, claim, boxes, slice)) return;
    if (++sibling == state_.workers.size()) sibling = 0;
  }
}

void Search::expand_own(size_t sibling, TimeSlice& slice) {
  Shard& shard = *state_.workers[sibling].shard;
  if (!shard.left()) return;
  Outboxes& boxes = state_.exchange.sender(sibling);
  std::span<Work> claim = shard.round().claim(shard.round().all().size());
  if (!claim.empty() && !expand_claim(sibling, claim, boxes, slice)) return;
  Expander& expander = slice.expander;
  auto store = [&] { shard.store_and_clear(expander.own, expander.subsumption); };
  while (std::optional<Work> work = shard.take_best(expander.own, expander.subsumption)) {
    try {
      visit(sibling, *work, boxes, expander);
    } catch (const Fault&) {
      store();
      throw;
    } catch (...) {
      shard.put_back(*work);
      store();
      throw;
    }
    if (must_stop(slice, boxes)) return store();
  }
}

// Returns whether the thread may go on. If a poll throws, the node stays in the round.
bool Search::expand_claim(size_t sibling, std::span<Work> claim, Outboxes& boxes,
                          TimeSlice& slice) {
  Shard& shard = *state_.workers[sibling].shard;
  Round::Progress progress{shard.round()};
  bool stops = false;
  for (size_t i = 0; i < claim.size() && !stops; ++i) {
    if (claim[i].zone == kNone) continue;
    if (i + 4 < claim.size() && claim[i + 4].zone != kNone && claim[i + 1].zone != kNone) {
      shard.passed().prefetch(claim[i + 4].state);
      state_.shared.pool.prefetch_offset(claim[i + 4].zone);
      state_.shared.pool.prefetch(claim[i + 1].zone);
    }
    Work work = claim[i];
    visit(sibling, work, boxes, slice.expander);
    if (ordered_) shard.store_and_clear(slice.expander.own, slice.expander.subsumption);
    claim[i].zone = kNone;
    ++progress.expanded;
    stops = must_stop(slice, boxes);
  }

  return !stops;
}

void Search::visit(size_t sibling, const Work& work, Outboxes& boxes, Expander& expander) {
  Shard& shard = *state_.workers[sibling].shard;
  Tally& tally = expander.tallies[sibling];
  shard.begin_visit(work);
  expander.visit(shard, work, tally);

  const Owners& owners = state_.exchange.owners();
  const Owners::Span siblings = state_.exchange.siblings();
  const Word* state = expander.graph.node().state.data();
  const Owners::Span as_state = owners.candidates(state, 0);
  const uint32_t own = siblings.first + sibling;
  const size_t words = state_.program.options.words;
  int64_t id = shard.trail().id(work.trail), crossed = 0, remote = 0;
  uint64_t parent = id < 0 ? Origin::kUnknownParent : id;
  if (ordered_ && owners.workers() == 1) {
    return expander.for_each_successor(parent, work.key, [&](const Arrival& node) {
      expander.own.add(node, hash_words({node.state, words}));
    });
  }
  expander.for_each_successor(parent, work.key, [&](const Arrival& node) {
    Word hash = hash_words({node.state, words});
    uint32_t owner =
        (owners.agree(state, node.state) ? as_state : owners.candidates(node.state, hash))
            .pick(hash);
    crossed += owner != own;
    if (ordered_ && owner == own) return expander.own.add(node, hash);
    if (!ordered_ && siblings.holds(owner)) return boxes.add(owner, node, hash);
    remote += !siblings.holds(owner);
    if (state_.engine.counts_arrivals) return boxes.add(owner, node, hash);
    uint32_t to = ordered_ ? owner : owners.first_sibling(owner);
    boxes.add_unless_subsumed(owner, to, node, hash, expander.subsumption);
  });
  tally.crossed += crossed;
  tally.remote += remote;
}

bool Search::must_stop(TimeSlice& slice, const Outboxes& boxes) {
  Expander& expander = slice.expander;
  state_.shared.safepoint.pause_if_asked();
  bool is_done = expander.found || expander.work > slice.most_work;
  if (is_done || expander.effort >= slice.next_check) [[unlikely]] {
    slice.next_check = expander.effort + kEffortPerCheck;
    if (is_done || boxes.bytes() > slice.most_boxed || expander.bytes_added() > slice.most_added ||
        Clock::now() >= deadline_) {
      stopping_.store(true, std::memory_order_relaxed);
    }
  }
  return stopping_.load(std::memory_order_relaxed);
}

// The second phase. Without `stores`, nodes for siblings stay in their boxes unless those are full.
Search::Mail Search::empty_boxes(bool stores, Sending sending) {
  state_.exchange.survey();
  size_t held = kHeldBoxfuls * state_.settings.box_bytes / state_.workers.size();
  stores = state_.exchange.near() && (stores || moving() || state_.exchange.fullest_bytes() > held);
  size_t links = sending == kNothing ? 0 : state_.exchange.owners().actors();
  size_t shards = stores ? state_.workers.size() : 0;
  std::vector<std::optional<Batch>> batches(links);
  size_t threads = state_.threads.worth(kEffortPerArrival *
                                        (stores * state_.exchange.near() + state_.exchange.far()));
  std::vector<double> seconds(threads > 1 ? shards : 0);
  state_.threads.for_each(threads, links + shards, [&](size_t thread, size_t task) {
    Expander& own = state_.expander(thread);
    double began = task < links || threads > 1 ? thread_seconds() : 0;
    if (task < links) {
      batches[task] = state_.exchange.write(task, own.subsumption, sending == kEverything);
      state_.link_nanoseconds += (thread_seconds() - began) * 1e9;
      return;
    }
    Shard& shard = *state_.workers[task - links].shard;
    state_.exchange.deliver(task - links, [&](const Box& box) {
      shard.store(box, own.subsumption, ordered_ ? nullptr : &own.deferred);
    });
    shard.store_deferred(own.deferred, own.subsumption);
    if (threads > 1) seconds[task - links] = thread_seconds() - began;
  });
  if (stores) state_.exchange.delivered();
  if (links) state_.exchange.written();
  if (!seconds.empty()) state_.busiest_store_seconds += std::ranges::max(seconds);
  state_.store_seconds += std::reduce(seconds.begin(), seconds.end());

  Mail mail;
  for (uint32_t peer = 0; peer < links; ++peer) {
    if (batches[peer]) mail.emplace_back(peer, std::move(*batches[peer]));
  }
  return mail;
}

}  // namespace distreach
