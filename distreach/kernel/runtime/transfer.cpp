#include "runtime/transfer.hpp"

#include <chrono>
#include <random>
#include <unordered_set>

namespace distreach {
namespace {

constexpr size_t kExportBytes = size_t{2} << 20;

}  // namespace

std::vector<Batch> Transfer::export_some(bool restart) const {
  if (restart) Disk{state}.check();
  if (state.has_spilled) state.collect_garbage();
  std::vector<SearchState::Worker*> writing;
  for (SearchState::Worker& worker : state.workers) {
    if (restart) worker.cursor = {};
    worker.exported &= !restart;
    if (!worker.exported && worker.shard->states() && writing.size() < state.threads.size()) {
      writing.push_back(&worker);
    }
  }
  std::vector<Batch> batches(writing.size());
  state.threads.for_each(state.threads.size(), writing.size(), [&](size_t thread, size_t i) {
    Zones& zones = *state.expander(thread).zones;
    BatchWriter writer(state.program.options, state.settings.first_segment >= 0, 0);
    writing[i]->exported = writing[i]->shard->walk(
        writing[i]->cursor, [&] { return writer.bytes() < kExportBytes; },
        [&](const Arrival& node) { writer.add(node, zones); }, zones);
    batches[i] = writer.finish();
  });
  std::erase_if(batches, [](const Batch& batch) { return batch.keys.empty(); });
  return batches.empty() && !writing.empty() ? export_some(false) : batches;
}

Description describe(const Program& program, const BatchView& batch) {
  BatchReader(program.options).validate(batch);
  SharedTables shared;
  std::unique_ptr<Zones> zones = Zones::create(shared.pool, program.options.bits, "");
  Subsumption subsumption(program, *zones);
  Description out;
  for (size_t i = 0; i < batch.keys.size(); ++i) {
    subsumption.describe(&batch.states[i * program.options.words]);
    out.cells.insert(out.cells.end(), subsumption.memory().begin(), subsumption.memory().end());
    for (int64_t clock = 1; clock <= program.options.clocks; ++clock) {
      out.lower.push_back(subsumption.bounds_of(clock).lower);
      out.upper.push_back(subsumption.bounds_of(clock).upper);
    }
  }
  return out;
}

// States are drawn independently, since alike ones are often stored side by side, and an even
// spread would never hold two of them.
Batch Transfer::sample_nodes(size_t count, size_t bytes) const {
  size_t states = 0, taken = 0;
  for (SearchState::Worker& worker : state.workers) states += worker.shard->passed().states();
  size_t most_zones = std::max<size_t>(256, count / std::max<size_t>(states, 1));
  BatchWriter writer(state.program.options, false, 0);
  std::mt19937_64 random;
  std::unordered_set<size_t> drawn;
  while (drawn.size() < states && taken < count && writer.bytes() < bytes) {
    size_t id = random() % states, zones = 0;
    if (!drawn.insert(id).second) continue;
    auto worker = state.workers.begin();
    while (id >= worker->shard->passed().states()) id -= (worker++)->shard->passed().states();
    Passed& passed = worker->shard->passed();
    Key age = (id << 30) / passed.states();
    passed.for_each(id, [&](Entry entry) {
      if (zones == most_zones || writer.bytes() >= bytes) return;
      writer.add({passed.state(id), entry.zone, age}, *state.expander(0).zones);
      ++zones;
    });
    taken += zones;
  }
  return writer.finish();
}

// Multiples of the golden ratio spread evenly over the stored states, so the sample is fair even if
// time cuts it short.
std::vector<uint32_t> Transfer::sample(size_t count, double seconds) const {
  using Clock = std::chrono::steady_clock;
  auto deadline = Clock::now() + std::chrono::duration<double>(seconds);
  Expander& own = state.expander(0);
  std::vector<uint32_t> rows;
  for (uint32_t i = 0; i < count && (i % 16 || Clock::now() < deadline); ++i) {
    Passed& passed = state.workers[i % state.workers.size()].shard->passed();
    if (i / state.workers.size() >= passed.states()) continue;
    uint32_t age = i * 0x9e3779b9;
    StateId id = uint64_t{age} * passed.states() >> 32;
    ZoneId zone = kNone;
    passed.for_each(id, [&](Entry entry) { zone = entry.zone; });
    if (zone == kNone) continue;
    own.successors.clear();
    own.graph.enter(passed.state(id), zone);
    try {
      own.system->expand(own.successors, false);
    } catch (const Fault&) {
      // The search reports the fault, if it comes to visit this node.
    }
    own.graph.node().machine.refuel();
    size_t successors = own.successors.items.size();
    if (!successors) continue;
    rows.push_back(age);
    const Word* target = &own.successors.states[i % successors * state.program.options.words];
    for (const Word* end : {passed.state(id), target}) {
      for (const schema::Field& field : state.program.fields) {
        rows.push_back(end[field.word] >> field.shift & field.mask);
      }
    }
  }
  return rows;
}

}  // namespace distreach
