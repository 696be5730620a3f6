// Nodes that have arrived for states which are not in memory, and so may be in a file. They are
// looked up together, in the order of the files: the delayed duplicate detection of Stern and Dill.
#pragma once

#include "spill/files.hpp"
#include "store/box.hpp"

namespace distreach {

class Unchecked {
 public:
  Unchecked(const schema::Options& options, bool origins)
      : options_(options), nodes_(options.words, origins), checked_(options.words, origins) {}

  bool empty() const { return !nodes_.size(); }
  size_t bytes() const { return nodes_.size() * (nodes_.node_bytes() + sizeof(Positioned)); }
  size_t bytes_to_sort() const { return (nodes_.size() - sorted_.size()) * sizeof(Positioned); }
  void add(const Arrival& node, Word hash) { nodes_.add(node, hash); }
  void mark(ZonePool& pool) const { nodes_.mark(pool); }

  // Looks some more of them up, and returns those that are to be stored. Whatever the files hold of
  // their states has gone to `bring_back` by then.
  const Box& check_some(Files& files, const StateOrder& order, Subsumption& subsumption,
                        const Files::Use& bring_back) {
    if (!sorted_.size())
      sorted_ = order.sorted(nodes_.size(), [&](size_t i) { return nodes_.state(i); });
    std::span<const Positioned> sought(sorted_.begin() + next_, sorted_.end());
    Files::Lookup lookup = files.plan(sought, kPieceBytes / nodes_.node_bytes() + 1);
    checked_.clear();
    for (size_t i = 0; i < lookup.count; ++i) {
      if (i + 16 < sought.size()) {
        __builtin_prefetch(&nodes_.head(sought[i + 16].number));
        __builtin_prefetch(nodes_.state(sought[i + 16].number));
      }
      checked_.add(nodes_[sought[i].number], nodes_.hash(sought[i].number));
      nodes_.head(sought[i].number).entry.zone = kNone;
    }
    files.look_up(lookup, [&](const Record& record, Files::Group group) {
      if (drop_subsumed(group, record, subsumption)) return false;
      bring_back(record);
      return true;
    });
    if ((next_ += lookup.count) == sorted_.size()) {
      if (next_ == nodes_.size()) nodes_.clear(0);
      sorted_ = {};
      next_ = 0;
    }
    return checked_;
  }

 private:
  static constexpr size_t kPieceBytes = size_t{1} << 20;

  // Drops the nodes of the record's state that one of its first few nodes subsumes, as the store
  // would. Returns whether none is left, so that the record can stay in its file.
  bool drop_subsumed(Files::Group group, const Record& record, Subsumption& subsumption) {
    left_.clear();
    for (size_t i = group.first; i < group.end; ++i) {
      Entry& node = checked_.head(i).entry;
      if (node.zone != kNone &&
          same_words({record.state(), size_t(options_.words)}, checked_.state(i)))
        left_.push_back(&node);
    }
    if (left_.empty()) return true;
    subsumption.select(record.state());
    auto drop_within = [&](SpilledNode stored) {
      for (Entry* node : left_) {
        if (yields(*node, stored.entry, subsumption.compare(node->zone, stored.entry.zone)))
          node->zone = kNone;
      }
      std::erase_if(left_, [](Entry* node) { return node->zone == kNone; });
    };
    record.for_each_node(options_, subsumption.zones(), drop_within, 4);
    return left_.empty();
  }

  const schema::Options& options_;
  Box nodes_, checked_;
  Buffer<Positioned> sorted_;  // The nodes of the pass that is under way.
  size_t next_ = 0;
  std::vector<Entry*> left_;
};

}  // namespace distreach
