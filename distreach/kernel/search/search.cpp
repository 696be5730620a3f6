// The search loop: take a node, test it, expand it, store its successors and evict the covered.
#include "search/search.hpp"

namespace distreach {
namespace {

// A message costs about a millisecond, so the budget grows with the peers that share it.
constexpr size_t kBytesPerPeer = size_t{2} << 20;
constexpr size_t kMostOutgoingBytes = size_t{32} << 20;
constexpr size_t kFewZoneBytes = size_t{32} << 20;
constexpr size_t kArrivalsAtOnce = 64;

}  // namespace

Search::Search(const Tables& tables, uint32_t worker, uint32_t workers, bool sequential,
               int64_t segment, const Partition& partition, const std::string& vectors,
               size_t many_zones, size_t most_deferred)
    : program_(tables),
      words_(program_.options.words),
      worker_(worker),
      owners_(program_, workers, partition),
      segment_(segment),
      many_zones_(many_zones),
      most_deferred_(most_deferred),
      zones_(Zones::create(program_.options.bits, vectors)),
      graph_(program_, *zones_),
      observers_(program_, graph_),
      subsumption_(program_, *zones_),
      passed_(words_, subsumption_),
      waiting_(passed_, program_.options.discipline == Program::kNewestFirst),
      writer_(program_, *zones_, segment >= 0),
      zone_bytes_limit_(kFewZoneBytes) {
  if (worker >= workers) throw std::invalid_argument("no such worker");
  outboxes_.assign(workers, Outbox(words_, std::bit_ceil(std::max(8192 / workers, 16u))));
  if (sequential && program_.options.discipline == Program::kRanked) ranking_.emplace();
}

void Search::start() {
  successors_.clear();
  graph_.initial(successors_);
  collect(successors_, 0, successors_.items.size(), Origin::kNoParent, 0);
  commit();
  // Every worker computes all the initial nodes, so nothing needs sending.
  for (size_t owner = 0; owner < outboxes_.size(); ++owner) {
    while (outgoing(owner)) {
    }
  }
  crossed_ = 0;
}

int64_t Search::run(int64_t nodes, double seconds) {
  defers_ = false;
  begin_slice(seconds);
  int64_t done = 0;
  while (done < nodes) {
    std::optional<Key> in_class = waiting_.best();
    if (!in_class) break;
    visit(*take(*in_class));
    commit();
    ++done;
    if (slice_ended()) break;
  }
  return done;
}

// The work is fixed now and expanded even if it is evicted meanwhile, so what a round does
// cannot depend on the order in which successors arrive.
size_t Search::open_round(Key best) {
  // Where a rank or the newest node decides what comes next, the order of arrival matters.
  defers_ = most_deferred_ && program_.options.discipline == Program::kOldestFirst;
  if (auto ahead = ahead_.extract(best)) {
    prepared_ = std::move(ahead.mapped());
    const Buffer<Lookahead::Prepared>& nodes = prepared_.nodes;
    for (uint32_t i = 0; i < nodes.size(); ++i) {
      if (i + 8 < nodes.size()) passed_.prefetch(nodes[i + 8].item.state);
      if (Entry* entry = waiting_.entry(nodes[i].item)) {
        --unvisited_;
        round_.push_back({nodes[i].item, std::exchange(entry->key, kVisited), i});
      }
    }
  }
  size_t prepared = round_.size();
  while (std::optional<Work> work = take(best)) round_.push_back(*work);
  // Where order does not matter, the nodes of a state go together and share its transitions.
  if (defers_ && 2 * size_t(stored_) > 3 * passed_.states()) {
    std::ranges::stable_sort(round_.begin() + prepared, round_.end(), {},
                             [](const Work& work) { return work.item.state; });
  }
  return round_.size();
}

size_t Search::expand_round(double seconds) {
  begin_slice(seconds);
  expand_work();
  return work_left();
}

void Search::store_deferred(size_t keep) {
  while (deferred_.size() > keep) {
    auto [state, node] = deferred_.take(zones_->pool());
    store(state, node);
  }
}

std::tuple<int64_t, int64_t, size_t> Search::run_rounds(double seconds, size_t widest) {
  begin_slice(seconds);
  int64_t rounds = 0, most = 0;
  do {
    if (!work_left()) {
      most = std::max(most, stored_);
      std::optional<Key> in_class = waiting_.best();
      if (!in_class || waiting_.classes().at(*in_class).size() > widest) break;
      highest_rank_ = highest_rank();
      open_round(*in_class);
      ++rounds;
    }
    expand_work();
  } while (!slice_ended());
  return {rounds, most, work_left()};
}

void Search::expand_work() {
  while (work_left()) {
    if (round_.empty() || deferred_.handing_out() || deferred_.size() > most_deferred_) {
      store_deferred(deferred_.size() - 1);
      effort_ += 256;
    } else {
      if (round_.size() > 4) {
        const Work& later = round_[4];
        __builtin_prefetch(state_of(later));
        zones_->pool().prefetch_offset(later.item.zone);
        zones_->pool().prefetch(round_[1].item.zone);
      }
      visit(round_.front());
      round_.pop_front();
      if (round_.empty() || arrivals_.size() >= kArrivalsAtOnce) commit();
    }
    if (slice_ended()) break;
  }
  commit();
  if (round_.empty()) {
    prepared_ = {};
    borrowed_.clear();
  }
}

std::optional<Search::Work> Search::take(Key in_class) {
  auto [item, entry] = waiting_.take(in_class);
  if (!entry) return std::nullopt;
  --unvisited_;
  return Work{item, std::exchange(entry->key, kVisited)};
}

void Search::visit(const Work& work) {
  auto [state, zone, position, place] = work.item;
  int64_t trail_id = segment_ < 0 ? -1 : segment_ << 40 | position;
  uint64_t parent = segment_ < 0 ? Origin::kUnknownParent : trail_id;
  Key key = program_.options.discipline == Program::kRanked ? 0 : work.key;
  ++visited_;
  if (work.prepared != kNone) {
    auto [item, begin, end] = prepared_.nodes[work.prepared];
    transitions_ += end - begin;
    effort_ += 64 * (1 + end - begin);
    return collect(prepared_.successors, begin, end, parent, key, state_of(work));
  }
  successors_.clear();
  if (ranking_) ranking_->expand(state, zone);
  graph_.enter(state_of(work), zone);
  try {
    pause_ |= observers_.observe(trail_id);
    if (!observers_.all_retired())
      expand(work.borrowed ? place : passed_.zones(state), successors_);
  } catch (Fault& fault) {
    fault.node = trail_id;
    throw;
  }
  transitions_ += successors_.items.size();
  spend(zone, successors_.items.size());
  collect(successors_, 0, successors_.items.size(), parent, key,
          work.borrowed ? nullptr : state_of(work));
}

// Expands the entered node, whose state is known to have that many zones.
void Search::expand(size_t zones, Successors& out) {
  zones < many_zones_ ? graph_.expand(out) : graph_.expand_by_plan(out);
}

void Search::spend(ZoneId zone, size_t successors) {
  size_t dimension = zones_->header(zone).dimension;
  effort_ += graph_.node().machine.refuel() + (1 + successors) * (64 + dimension * dimension);
}

[[gnu::flatten]] void Search::collect(const Successors& from, size_t begin, size_t end,
                                      uint64_t parent, Key key, const Word* own) {
  for (size_t i = begin; i < end; ++i) {
    const Successors::Item& item = from.items[i];
    Key next = std::clamp<int64_t>(key + item.advance, kFirstClass + 1, INT32_MAX);
    arrive(&from.states[i * words_], {parent, i - begin}, item.zone, next, false, own);
  }
}

// It takes the fields one by one: copying an Arrival that was just written stalls the processor.
void Search::arrive(const Word* state, Origin origin, ZoneId zone, Key key, bool pending,
                    const Word* own) {
  Word hash = hash_words({state, words_});
  size_t to = own && owners_.agree(own, state) ? worker_ : owners_.of(state, hash);
  if (to == worker_) {
    Arrival& node = arrivals_.emplace_back();
    node.origin.parent = origin.parent;
    node.origin.number = origin.number;
    node.hash = hash;
    node.zone = zone;
    node.key = key;
    node.pending = pending;
    for (Word word : Words(state, words_)) arrival_states_.push_back(word);
    return;
  }
  ++crossed_;
  Outbox& outbox = outboxes_[to];
  outgoing_bytes_ -= outbox.bytes();
  outbox.add(state, {origin, hash, zone, key, pending}, subsumption_);
  outgoing_bytes_ += outbox.bytes();
}

void Search::commit() {
  // Back to back, these also overlap their walks of the page tables.
  for (const Arrival& node : arrivals_) passed_.prefetch_slot(node.hash);
  for (size_t i = 0; i < arrivals_.size(); ++i) {
    const Arrival& node = arrivals_[i];
    StateId state = passed_.intern(&arrival_states_[i * words_], node.hash);
    if (node.pending) {
      round_.push_back({{state, node.zone, record(node.origin)}, node.key});
    } else if (defers_ && passed_.has_list(state)) {
      deferred_.add(state, node);
    } else {
      store(state, node);
    }
  }
  arrivals_.clear();
  arrival_states_.clear();
}

void Search::store(StateId state, const Arrival& node) {
  bool ranked = program_.options.discipline == Program::kRanked;
  Key key = node.key;
  Entry* entry = passed_.insert(state, {node.zone, node.key}, [&](Entry evicted) {
    --stored_;
    if (evicted.key != kVisited) {
      --unvisited_;
    } else {
      ++mistakes_;
      if (ranked) {
        key = std::min(key,
                       ranking_ ? ranking_->outranking(state, evicted.zone) : -highest_rank_ - 1);
      }
    }
    if (ranking_) ranking_->remove(state, evicted.zone);
  });
  if (!entry) return;
  stored_max_ = std::max(stored_max_, ++stored_);
  if (key != kVisited) {
    bool first = program_.options.true_first && subsumption_.is_true(node.zone);
    if (ranked) entry->key = key = first ? kFirstClass : key;
    ++unvisited_;
    waiting_.push(first ? kFirstClass : key,
                  {state, node.zone, record(node.origin), passed_.zones(state) - 1});
  }
  if (ranking_) ranking_->add(state, node.zone, key);
}

uint32_t Search::record(Origin origin) {
  if (segment_ < 0) return 0;
  *trail_.extend(1) = origin;
  return record_number(trail_.size() - 1);
}

int64_t Search::highest_rank() {
  if (program_.options.discipline != Program::kRanked) return 0;
  return -int64_t{waiting_.best(kFirstClass + 1).value_or(0)};
}

// Zones that no node holds any more are freed when they may outweigh the rest of the store.
void Search::free_zones_if_many() {
  ZonePool& pool = zones_->pool();
  if (pool.bytes() < zone_bytes_limit_) return;
  commit();
  for (StateId state = 0; state < passed_.states(); ++state) {
    passed_.for_each(state, [&](Entry entry) { pool.mark(entry.zone); });
  }
  for (const auto& [in_class, queue] : waiting_.classes()) {
    for (const Waiting::Item& item : queue) pool.mark(item.zone);
  }
  for (const Work& work : round_) pool.mark(work.item.zone);
  for (const Outbox& outbox : outboxes_) outbox.mark(pool);
  for (const auto& [in_class, ahead] : ahead_) ahead.mark(pool);
  prepared_.mark(pool);
  deferred_.mark(pool);
  pool.sweep();
  graph_.forget();
  zone_bytes_limit_ = pool.bytes() + std::max(kFewZoneBytes, pool.bytes() / 2 + 8 * stored_);
}

void Search::begin_slice(double seconds) {
  std::chrono::duration<double> length(std::min(seconds, 1e6));
  deadline_ = std::chrono::steady_clock::now() +
              std::chrono::duration_cast<std::chrono::steady_clock::duration>(length);
  pause_ = false;
}

// Reads the clock only after about a hundred microseconds' worth of effort.
bool Search::slice_ended() {
  if (effort_ > 100'000) {
    effort_ = 0;
    free_zones_if_many();
    pause_ |= std::chrono::steady_clock::now() >= deadline_;
  }
  return pause_ ||
         outgoing_bytes_ > std::min(kBytesPerPeer * (outboxes_.size() - 1), kMostOutgoingBytes);
}

std::map<std::string, int64_t> Search::counters() const {
  return {{"visited", visited_},
          {"mistakes", mistakes_},
          {"transitions", transitions_},
          {"crossed", crossed_},
          {"visited_ranking", ranking_ ? ranking_->visits() : 0},
          {"stored_max", stored_max_},
          {"stored", stored_},
          {"waiting", unvisited_},
          {"pending", round_.size()},
          {"deferred", deferred_.size()},
          {"states", passed_.states()},
          {"growth", passed_.growth()}};
}

}  // namespace distreach
