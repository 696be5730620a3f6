// Passed and waiting sets that go on in files once memory is short. All nodes of a discrete state
// are in one place: in memory, or in one record of one file. They come back into memory before any
// of them changes, so subsumption and merging work as ever. See docs/spilling.md.
#pragma once

#include "spill/trail_positions.hpp"
#include "spill/unchecked.hpp"

namespace distreach {

// What the shards of an actor share.
struct SpillContext {
  Folder folder;
  KeptZones kept{};
  size_t filter_bytes = 0;  // For each shard.
};

// What the rounds ask of such a shard, besides what they ask of any.
class Spillable {
 public:
  virtual ~Spillable() = default;

  // Moves the stored nodes and the round to files. If that fails or is stopped, nothing has
  // changed.
  virtual void spill(Subsumption& subsumption) = 0;
  // Stores some more unchecked nodes, or else goes on opening a class. False if neither was left.
  virtual bool check_some(Subsumption& subsumption) = 0;
  // Reads more of the round's work, if none is left in memory.
  virtual void refill(Subsumption& subsumption) = 0;

  // About how many nodes a class that is being opened has yet to give. Zero only if none is.
  virtual size_t left_to_open() const = 0;
  virtual size_t unchecked_bytes() const = 0;
  // The most memory that the calls above take for a while.
  virtual size_t reserve() const = 0;
};

// `InMemory` is `PassedWaiting` or a subclass of it.
template <class InMemory>
class Spilling final : public InMemory, public Spillable {
  using InMemory::counts_;
  using InMemory::passed_;
  using InMemory::round_;

 public:
  Spilling(const Program& program, SpillContext& context, auto&&... arguments)
      : InMemory(arguments...),
        options_(program.options),
        context_(context),
        order_(program),
        unchecked_(options_, this->trail().segment >= 0) {}

  size_t states() const override { return has_spilled_ ? states_ : passed_.states(); }

  std::optional<Key> best() override {
    if (!unchecked_.empty()) return kFirstClass;
    if (std::optional<Key> own = InMemory::best(); own && *own < stored_.best()) return own;
    return stored_.best() == kNoClass ? std::nullopt : std::optional<Key>(stored_.best());
  }

  size_t width(Key in_class) const override {
    return InMemory::width(in_class) + stored_.width(in_class);
  }

  void open_class(Key in_class, int32_t highest_rank, Subsumption& subsumption) override {
    if (!has_spilled_) return InMemory::open_class(in_class, highest_rank, subsumption);
    this->open_quota(0, highest_rank);
    opening_ = in_class;
  }

  void store(const Box& box, Subsumption& subsumption, Deferred* deferred) override {
    if (!has_spilled_) return InMemory::store(box, subsumption, deferred);
    auto number = [&](size_t i) {
      if (box[i].pending) return passed_.intern(box.state(i), box.hash(i));
      StateId state = passed_.find(box.state(i), box.hash(i));
      if (state != kNone && passed_.has_nodes(state)) return state;
      unchecked_.add(box[i], box.hash(i));
      return kNone;
    };
    this->for_each_arrival(box, number, [&](StateId state, const Arrival& node) {
      this->receive(state, node, subsumption, deferred);
    });
  }

  bool walk(Shard::Cursor& at, const Shard::HasRoom& has_room, const Shard::Visit& visit,
            Zones& zones) override {
    if (!unchecked_.empty() || opening_) throw std::logic_error("some nodes are unchecked");
    auto show = [&](Files& files, Shard::Cursor::InFiles& next, bool pending) {
      auto use = [&](const Record& record) {
        record.for_each_node(options_, zones, [&](SpilledNode node) {
          visit(this->arrival(record.state(), node.entry, node.trail, pending));
        });
      };
      while (has_room()) {
        if (!files.show(next.file, next.block, use)) return true;
      }
      return false;
    };
    return InMemory::walk(at, has_room, visit, zones) && show(stored_, at.stored, false) &&
           show(pending_, at.work, true);
  }

  void mark(ZonePool& pool) override {
    InMemory::mark(pool);
    unchecked_.mark(pool);
  }

  void spill(Subsumption& subsumption) override {
    if (!passed_.states()) return;
    std::unique_ptr<SortedFile> stored = written_states(subsumption);
    std::unique_ptr<SortedFile> pending = written_round(subsumption.zones());
    if (!std::exchange(has_spilled_, true)) states_ = stored->records();
    stored_.add(std::move(stored));
    pending_.add(std::move(pending));
    this->forget_nodes();
    counts_.stored_on_disk = counts_.stored;
    counts_.pending_on_disk = pending_.records();
    waiting_on_disk_ = counts_.waiting;
    compacts_ = true;
    stored_.shrink_filters(context_.filter_bytes);
  }

  bool check_some(Subsumption& subsumption) override {
    auto bring_back = [&](const Record& record) { restore(record, subsumption); };
    if (!opening_) compact();
    if (!unchecked_.empty()) {
      const Box& checked = unchecked_.check_some(stored_, order_, subsumption, bring_back);
      this->for_each_arrival(checked, [&](StateId state, const Arrival& node) {
        states_ += !passed_.has_nodes(state);
        this->receive(state, node, subsumption, nullptr);
      });
      return true;
    }
    if (!opening_) return false;
    bool goes_on = stored_.take_waiting(*opening_, bring_back);
    // The nodes are taken at once, or a spill could send them back to wait in a file.
    this->take_class(*opening_, subsumption);
    if (!goes_on) opening_.reset();
    return goes_on;
  }

  // The round needs only the number of each state, which then has no nodes in memory.
  void refill(Subsumption& subsumption) override {
    if (round_.left() || !counts_.pending_on_disk) return;
    this->forget_round();
    pending_.take_first([&](const Record& record) {
      record.for_each_node(options_, subsumption.zones(), [&](SpilledNode node) {
        round_.add({intern(record), node.entry.zone, node.trail, node.entry.key});
      });
    });
    counts_.pending_on_disk = pending_.records();
  }

  size_t left_to_open() const override { return opening_ ? 1 + width(*opening_) : 0; }
  size_t unchecked_bytes() const override { return unchecked_.bytes(); }

  // A spill sorts the states and makes their filter, and with a trail it lists the nodes too. A
  // round lists the nodes that wait.
  size_t reserve() const override {
    size_t listed = this->trail().segment < 0 ? counts_.waiting - waiting_on_disk_
                                              : counts_.stored - counts_.stored_on_disk;
    return (sizeof(Positioned) + 3) * passed_.states() + sizeof(Work) * listed +
           unchecked_.bytes_to_sort() + passed_.growth();
  }

 private:
  Words state_of(StateId id) const { return {passed_.state(id), size_t(options_.words)}; }

  StateId intern(const Record& record) {
    return passed_.intern(record.state(), hash_words({record.state(), size_t(options_.words)}));
  }

  void restore(const Record& record, Subsumption& subsumption) {
    StateId state = intern(record);
    record.for_each_node(options_, subsumption.zones(), [&](SpilledNode node) {
      --counts_.stored_on_disk;
      waiting_on_disk_ -= node.entry.key != kVisited;
      InMemory::restore(state, node.entry, node.trail, subsumption);
    });
  }

  // Without room for a merged file, the search can still go on until it must spill again.
  void compact() {
    try {
      if (compacts_) stored_.compact(context_.folder, order_, context_.filter_bytes);
    } catch (const WriteFailure&) {
      compacts_ = false;
    }
  }

  std::unique_ptr<SortedFile> written_states(Subsumption& subsumption) {
    auto file = std::make_unique<SortedFile>(context_.folder,
                                             Filter(passed_.states(), context_.filter_bytes / 2));
    TrailPositions trails(*this, passed_.states());
    auto sorted = order_.sorted(passed_.states(), [&](StateId id) { return passed_.state(id); });
    RecordWriter writer(subsumption.zones(), context_.kept);
    for (size_t i = 0; i < sorted.size(); ++i) {
      if (i + 16 < sorted.size()) passed_.prefetch(sorted[i + 16].number);
      StateId state = sorted[i].number;
      if (!passed_.has_nodes(state)) continue;
      Words words = state_of(state);
      writer.begin(sorted[i].place(), words);
      subsumption.select(words.data());
      passed_.for_each(state, [&](Entry entry) {
        writer.add({entry, trails.of(state, entry.zone)}, this->class_of(entry, subsumption));
      });
      file->add(writer.finish());
      file->filter.add(sorted[i].hash());
    }
    file->finish();
    return file;
  }

  std::unique_ptr<SortedFile> written_round(Zones& zones) {
    auto file = std::make_unique<SortedFile>(context_.folder, Filter(0, 0));
    RecordWriter writer(zones, context_.kept);
    for (const Work& work : round_.all()) {
      if (work.zone == kNone) continue;
      writer.begin(file->records(), state_of(work.state));
      writer.add({{work.zone, work.key}, work.trail}, kVisited);
      file->add(writer.finish());
    }
    file->finish();
    return file;
  }

  const schema::Options& options_;
  SpillContext& context_;
  StateOrder order_;
  Files stored_, pending_;  // The latter have the work of the open round.
  Unchecked unchecked_;
  std::optional<Key> opening_;
  bool has_spilled_ = false, compacts_ = true;
  size_t states_ = 0;
  int64_t waiting_on_disk_ = 0;
};

}  // namespace distreach
