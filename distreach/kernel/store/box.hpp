// A box: a buffer of nodes that are on their way to a shard, in the order in which they came.
#pragma once

#include "store/passed.hpp"
#include "store/trail.hpp"

namespace distreach {

// A node that is not stored yet. A pending one was part of an open round when that was saved or
// moved, and goes back into the round.
struct Arrival {
  const Word* state;
  ZoneId zone;
  Key key;
  Origin origin{};
  bool pending = false;
};

class Box {
 public:
  static constexpr uint32_t kPending = kNone - 1;

  struct Head {
    uint32_t previous;  // The place of an earlier node of the same state, kNone or kPending.
    uint32_t tag;       // The high half of the state's hash.
    Entry entry;        // Its zone is kNone once the node is dropped.
  };

  Box(size_t words, bool origins)
      : words_(words), stride_(kHeadWords + words + (origins ? 2 : 0)) {}

  size_t size() const { return size_; }
  size_t node_bytes() const { return stride_ * sizeof(Word); }
  Head& head(size_t i) const { return *reinterpret_cast<Head*>(&records_[i * stride_]); }
  Word hash(size_t i) const { return Word{head(i).tag} << 32; }
  const Word* state(size_t i) const { return &records_[i * stride_ + kHeadWords]; }

  Arrival operator[](size_t i) const {
    const Word* origin = state(i) + words_;
    return {state(i), head(i).entry.zone, head(i).entry.key,
            has_origins() ? Origin{origin[0], origin[1]} : Origin{}, head(i).previous == kPending};
  }

  void add(const Arrival& node, Word hash, uint32_t previous = kNone) {
    Word* record = records_.extend(stride_);
    new (record)
        Head{node.pending ? kPending : previous, uint32_t(hash >> 32), {node.zone, node.key}};
    record += kHeadWords;
    copy_words({node.state, words_}, record);
    if (has_origins()) {
      record[words_] = node.origin.parent;
      record[words_ + 1] = node.origin.number;
    }
    ++size_;
  }

  // Empties the box, and frees its memory if that is more than `most_bytes`.
  void clear(size_t most_bytes = SIZE_MAX) {
    if (records_.capacity_bytes() > most_bytes) records_ = {};
    records_.truncate(size_ = 0);
  }

  void mark(ZonePool& pool) const {
    for (size_t i = 0; i < size_; ++i) {
      if (head(i).entry.zone != kNone) pool.mark(head(i).entry.zone);
    }
  }

 private:
  static constexpr size_t kHeadWords = sizeof(Head) / sizeof(Word);

  bool has_origins() const { return stride_ > kHeadWords + words_; }

  Buffer<Word> records_;
  uint32_t words_, stride_;
  size_t size_ = 0;
};

}  // namespace distreach
