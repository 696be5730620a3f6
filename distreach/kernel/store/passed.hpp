// The passed set: interned discrete states, each with its zones. Waiting nodes are in it too.
#pragma once

#include "store/antichain.hpp"
#include "store/state_index.hpp"

namespace distreach {

class Passed {
 public:
  explicit Passed(size_t words)
      : keeps_hashes_(words > 1),
        records_(words, sizeof(Entry) + keeps_hashes_ * sizeof(uint32_t)),
        state_(words) {}

  size_t states() const { return records_.size(); }
  size_t growth() const { return index_.growth(states()); }

  // Many threads may call this at once, while none changes the set.
  void read_state(StateId id, Word* packed) const { records_.read(id, packed); }
  // The same for the thread that has the set to itself. The result lasts until its next call.
  const Word* state(StateId id) const { return read_state(id, state_.data()), state_.data(); }

  [[gnu::always_inline]] void prefetch_slot(Word hash) const { index_.prefetch(hash >> 32); }
  [[gnu::always_inline]] void prefetch(StateId id) const {
    __builtin_prefetch(records_.record(id));
  }

  // Prefetches the state with this hash. Its slot should have been prefetched a little earlier.
  [[gnu::always_inline]] void prefetch_state(Word hash) const {
    if (uint32_t likely = index_.slot(hash >> 32, [](StateId) { return true; }))
      prefetch(index_.id_in(likely));
  }

  // Each of these reads what the one before it prefetches, and the first the state's record.
  [[gnu::always_inline]] void prefetch_list(StateId id) {
    if (has_lists() && has_list(id)) __builtin_prefetch(&list(head(id)));
  }
  [[gnu::always_inline]] void prefetch_entries(StateId id, uint32_t place) {
    if (has_lists() && has_list(id)) list(head(id)).prefetch(place);
  }

  // The hash must be the state's `hash_words`, at least in its high half. kNone if it is not there.
  StateId find(const Word* packed, Word hash) const { return index_.id_in(slot_of(packed, hash)); }

  StateId intern(const Word* packed, Word hash) {
    if (index_.is_full(states())) index_.grow(states(), [&](StateId id) { return hash_of(id); });
    uint32_t& slot = slot_of(packed, hash);
    if (slot) return index_.id_in(slot);
    StateId id = records_.add(packed);
    index_.fill(slot, hash >> 32, id);
    head(id) = {kNone, 0};
    if (keeps_hashes_) kept_hash(id) = hash >> 32;
    return id;
  }

  // Stores a node and calls `evicted` on each that it replaces, or else `subsumed` on the one
  // that makes it needless.
  template <class Evicted, class Subsumed>
  Entry* insert(StateId id, Entry node, Subsumption& subsumption, Evicted evicted,
                Subsumed subsumed) {
    Entry& first = head(id);
    if (first.zone == node.zone && first.key <= node.key) return subsumed(first), nullptr;
    if (!subsumption.is_inclusion()) subsumption.select(state(id));
    if (first.zone == kNone) return &(first = node);
    if (is_list(first)) return list(first).insert(node, subsumption, evicted, subsumed);
    Inclusion relation = subsumption.compare(node.zone, first.zone);
    if (yields(node, first, relation)) return subsumed(first), nullptr;
    if (relation.covers) {
      evicted(first);
      return &(first = node);
    }
    lists_.emplace_back(first, node, subsumption);
    first.zone = kList | record_number(lists_.size() - 1);
    return &lists_.back().newest();
  }

  bool has_nodes(StateId id) const { return head(id).zone != kNone; }
  bool has_lists() const { return !lists_.empty(); }
  bool has_list(StateId id) const { return is_list(head(id)); }

  // How many nodes a state has, given that it has any. The newest is at the last place.
  uint32_t zones(StateId id) { return is_list(head(id)) ? list(head(id)).size() : 1; }

  // The node that was inserted at `place`, if it is still stored.
  Entry* find(StateId id, ZoneId zone, uint32_t place) {
    Entry* found = is_list(head(id)) ? list(head(id)).find(zone, place) : &head(id);
    return found && found->zone == zone ? found : nullptr;
  }

  void erase(StateId id, ZoneId stored) {
    if (!is_list(head(id))) return void(head(id).zone = kNone);
    list(head(id)).erase(find(id, stored, kNone));
  }

  template <class Visit>
  void for_each(StateId id, Visit visit) {
    if (is_list(head(id))) {
      list(head(id)).for_each(visit);
    } else if (head(id).zone != kNone) {
      visit(head(id));
    }
  }

 private:
  // Most states have one node, whose entry opens the state's record. For the others, that entry
  // holds this flag and the number of a list.
  static constexpr ZoneId kList = ZoneId{1} << 31;
  static bool is_list(Entry head) { return head.zone >= kList && head.zone != kNone; }
  Antichain& list(Entry head) { return lists_[head.zone & ~kList]; }

  [[gnu::always_inline]] uint32_t& slot_of(const Word* packed, Word hash) const {
    return index_.slot(hash >> 32, [&](StateId id) { return records_.holds(id, packed); });
  }

  Entry& head(StateId id) const { return *reinterpret_cast<Entry*>(records_.record(id)); }

  // A state of several words takes too long to hash again when the index grows.
  uint32_t& kept_hash(StateId id) const { return *reinterpret_cast<uint32_t*>(&head(id) + 1); }
  uint32_t hash_of(StateId id) const {
    return keeps_hashes_ ? kept_hash(id) : hash_words({state(id), 1}) >> 32;
  }

  bool keeps_hashes_;
  StateRecords records_;
  StateIndex index_;
  mutable std::vector<Word> state_;
  std::vector<Antichain> lists_;
};

}  // namespace distreach
