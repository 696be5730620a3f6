// The nodes that one stage of the liveness algorithm hands to the next. They stay in the kernel, so
// that a sequential check needs no numpy. `_native.pyi` documents the calls.
#pragma once

#include "engines/liveness/engine.hpp"
#include "runtime/transfer.hpp"

namespace distreach {

// The same for equal nodes in every search, and larger than `Origin::kSame`.
inline uint64_t fingerprint(const SearchState& state, const Arrival& node) {
  Word both[] = {hash_words({node.state, size_t(state.program.options.words)}),
                 state.shared.pool.hash(node.zone)};
  return hash_words(both) | Origin::kSame | 1;
}

struct NodeSet {
  void append(const BatchView& batch) {
    Batch::for_each([](const char*, auto& to, auto& from) { to.assign(from.begin(), from.end()); },
                    batches.emplace_back(), batch);
  }

  bool take_from(SearchState& state) {
    std::vector<Batch> more = Transfer{state}.export_some(batches.empty());
    // Copies have no spare capacity.
    batches.insert(batches.end(), more.begin(), more.end());
    return !more.empty();
  }

  void seed(SearchState& state, size_t first, size_t count, bool marks) const {
    std::vector<BatchView> views;
    for (size_t i = first; i < std::min(first + count, batches.size()); ++i) {
      Batch::for_each([](const char*, auto& to, auto& from) { to = from; }, views.emplace_back(),
                      batches[i]);
    }
    Transfer{state}.read(views, [&](Arrival node, Expander& expander, Outboxes& boxes) {
      if (marks) node.origin.number = fingerprint(state, node);
      dynamic_cast<LivenessExpander&>(expander).seed(node, boxes);
    });
  }

  std::vector<Batch> batches;
};

// The trail ids of a finished stage's nodes, by their fingerprints.
class Locator {
 public:
  explicit Locator(SearchState& state) {
    Poller poller;
    auto note = [&](const Arrival& node) {
      if (node.key != kVisited) return;
      uint64_t print = fingerprint(state, node);
      index_.intern(
          print << 1, [&](uint32_t at) { return prints_[at] == print; },
          [&] {
            prints_.push_back(print);
            ids_.push_back(node.origin.parent);
            return record_number(ids_.size() - 1);
          });
      least_ = std::min(least_, print);
    };
    for (SearchState::Worker& worker : state.workers) {
      Shard::Cursor cursor;
      worker.shard->walk(
          cursor, [&] { return poller.spend(100), true; }, note, *state.expander(0).zones);
    }
  }

  std::optional<uint64_t> find(std::optional<uint64_t> wanted) const {
    uint64_t print = wanted.value_or(least_);
    uint32_t found = index_.find(print << 1, [&](uint32_t at) { return prints_[at] == print; });
    return found == kNone ? std::nullopt : std::optional(ids_[found]);
  }

 private:
  std::vector<uint64_t> prints_, ids_;
  Index index_;
  uint64_t least_ = UINT64_MAX;
};

}  // namespace distreach
