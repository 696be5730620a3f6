// Nodes and paths into and out of a shard: messages, checkpoints, certificates and traces.
#include "search/search.hpp"

namespace distreach {
namespace {

// An outbox counts its nodes alone, and their zones can be a hundred times as large.
constexpr size_t kMessageBytes = size_t{16} << 20;

}  // namespace

[[gnu::flatten]] std::optional<Batch> Search::outgoing(size_t owner) {
  outgoing_bytes_ -= outboxes_.at(owner).bytes();
  writer_.reserve(outboxes_[owner].unsent());
  outboxes_[owner].drain([&](const Word* state, const Arrival& node) {
    writer_.add(state, node);
    bool first = program_.options.true_first && zones_->header(node.zone).is_true;
    lowest_sent_ = std::min(lowest_sent_, first ? kFirstClass : node.key);
    return writer_.bytes() < kMessageBytes;
  });
  outgoing_bytes_ += outboxes_[owner].bytes();
  return writer_.finish(BatchWriter::kMail);
}

// A rank depends on what the node evicts, and under aLU other zones than the true one come first.
std::optional<Key> Search::take_lowest_sent() {
  if (program_.options.discipline == Program::kRanked || program_.options.alu) return std::nullopt;
  return std::exchange(lowest_sent_, INT32_MAX);
}

void Search::receive(const BatchView& batch, bool owned) {
  validate(batch, program_.options);
  free_zones_if_many();
  std::vector<ZoneId> zones;
  const uint8_t* matrix = batch.bounds.data();
  for (size_t n : batch.dimensions) {
    zones.push_back(zones_->import(matrix, n, batch.halved));
    matrix += n * n * (bits() >> batch.halved) / 8;
  }
  int64_t crossed = crossed_;
  bool in_round = work_left();
  for (size_t i = 0; i < batch.keys.size(); ++i) {
    Origin origin;
    if (!batch.origins.empty()) origin = {batch.origins[2 * i], batch.origins[2 * i + 1]};
    const Word* state = &batch.states[i * words_];
    uint8_t pending = batch.pending.empty() ? 0 : batch.pending[i];
    if (pending == Batch::kLent) {
      borrow(state, origin, zones[batch.zones[i]], batch.keys[i]);
    } else {
      arrive(state, origin, zones[batch.zones[i]], batch.keys[i], pending, owned ? state : nullptr);
    }
    if (i % 64 == 63) commit();
  }
  commit();
  store_deferred(in_round ? 2 * most_deferred_ : 0);
  crossed_ = crossed;  // Nodes passed on are not successors.
}

// The lent nodes stay in the passed set, where they count as visited since the round opened.
std::optional<Batch> Search::lend(size_t count) {
  for (; count && !round_.empty() && writer_.bytes() < kMessageBytes; --count) {
    write(round_.back(), true);
    round_.pop_back();
  }
  std::optional<Batch> batch = writer_.finish(BatchWriter::kMail);
  if (batch) std::ranges::fill(batch->pending, Batch::kLent);
  return batch;
}

void Search::borrow(const Word* state, Origin origin, ZoneId zone, Key key) {
  Work work{{record_number(borrowed_.size() / words_), zone, record(origin)}, key, kNone, true};
  if (!round_.empty() && round_.back().borrowed &&
      same_words({state, words_}, state_of(round_.back()))) {
    work.item.place = round_.back().item.place + 1;
  }
  borrowed_.insert(borrowed_.end(), state, state + words_);
  round_.push_back(work);
}

void Search::write(const Work& work, bool pending) {
  Origin origin = segment_ < 0 || work.key == kVisited ? Origin{} : trail_[work.item.trail];
  writer_.add(state_of(work), {origin, 0, work.item.zone, work.key, pending});
}

std::optional<Batch> Search::export_nodes(bool restart) {
  store_deferred(0);
  if (restart) exported_ = {};
  auto has_room = [&] { return writer_.bytes() < (size_t{2} << 20); };
  for (; exported_.state < passed_.states() && has_room(); ++exported_.state) {
    passed_.for_each(exported_.state, [&](Entry entry) {
      if (entry.key != kVisited) return;
      write({{StateId(exported_.state), entry.zone, 0}, kVisited}, false);
    });
  }
  for (; exported_.pending < round_.size() && has_room(); ++exported_.pending) {
    write(round_[exported_.pending], true);
  }
  for (const auto& [in_class, queue] : waiting_.classes()) {
    if (in_class < exported_.in_class) continue;
    for (; exported_.position < queue.size() && has_room(); ++exported_.position) {
      Waiting::Item item = queue[exported_.position];
      Entry* entry = waiting_.entry(item);
      // A node whose key was lowered is queued in its old class as well.
      if (entry && (in_class == kFirstClass || in_class == entry->key)) {
        write({item, entry->key}, false);
      }
    }
    if (exported_.position < queue.size()) break;
    exported_.in_class = int64_t{in_class} + 1;
    exported_.position = 0;
  }
  return writer_.finish(BatchWriter::kExport);
}

std::vector<uint64_t> Search::trail(size_t first, size_t count) const {
  std::vector<uint64_t> records;
  for (size_t i = first; i < trail_.size() && i - first < count; ++i) {
    records.insert(records.end(), {trail_[i].parent, trail_[i].number});
  }
  return records;
}

Search::Run Search::replay(const std::vector<uint64_t>& numbers) {
  Run run;
  successors_.clear();
  graph_.initial(successors_);
  for (size_t step = 0; step < numbers.size(); ++step) {
    if (numbers[step] >= successors_.items.size()) {
      throw std::invalid_argument("a trail names a successor that does not exist");
    }
    Successors::Item item = successors_.items[numbers[step]];
    if (step > 0) run.second.emplace_back(graph_.moves(item).begin(), graph_.moves(item).end());
    graph_.node().machine.refuel();
    graph_.enter(&successors_.states[numbers[step] * words_], item.zone);
    if (step == 0) {
      const int32_t* locations = graph_.node().machine.memory.data();
      run.first.assign(locations, locations + program_.processes.size());
    }
    successors_.clear();
    if (step + 1 < numbers.size()) graph_.expand(successors_);
  }
  return run;
}

Search::Description Search::describe(const BatchView& batch) {
  validate(batch, program_.options);
  Description out;
  for (size_t i = 0; i < batch.keys.size(); ++i) {
    subsumption_.describe(&batch.states[i * words_]);
    out.cells.insert(out.cells.end(), subsumption_.memory().begin(), subsumption_.memory().end());
    for (int64_t clock = 1; clock <= program_.options.clocks; ++clock) {
      out.lower.push_back(subsumption_.bounds_of(clock).lower);
      out.upper.push_back(subsumption_.bounds_of(clock).upper);
    }
  }
  return out;
}

// Steps of the golden ratio spread over all states, wherever time cuts the sample short.
std::vector<uint32_t> Search::sample(size_t count, double seconds) {
  begin_slice(seconds);
  std::vector<uint32_t> rows;
  for (uint32_t i = 0; i < std::min(count, passed_.states()) && !slice_ended(); ++i) {
    StateId state = uint64_t{i * 0x9e3779b9} * passed_.states() >> 32;
    ZoneId zone = kNone;
    passed_.for_each(state, [&](Entry entry) { zone = entry.zone; });
    if (zone == kNone) continue;
    successors_.clear();
    graph_.enter(passed_.state(state), zone);
    try {
      graph_.expand(successors_);
    } catch (const Fault&) {
      // The search reports it, if it comes to visit this node.
    }
    spend(zone, successors_.items.size());
    if (!successors_.items.size()) continue;
    const Word* target = &successors_.states[i % successors_.items.size() * words_];
    rows.push_back(state);
    for (const Word* end : {passed_.state(state), target}) {
      for (const Program::Field& field : program_.fields) {
        rows.push_back(end[field.word] >> field.shift & field.mask);
      }
    }
  }
  return rows;
}

}  // namespace distreach
