// A discrete state with all its nodes, as a string of words for a file. No other run reads these
// files, so the form has no version.
#pragma once

#include "spill/kept_zones.hpp"
#include "store/waiting.hpp"

namespace distreach {

// Above every class, for a record in which no node waits.
inline constexpr int64_t kNoClass = int64_t{INT32_MAX} + 1;

struct SpilledNode {
  Entry entry;
  uint32_t trail;
};

// The first word has the place and the length. Then come the state, the nodes, padding, and in the
// last four bytes the class. A node whose zone is not kept is followed by its matrix.
class Record {
 public:
  explicit Record(const Word* start) : words_(start, uint32_t(read_word(start))) {}

  Words words() const { return words_; }
  uint32_t place() const { return read_word(words_.data()) >> 32; }
  const Word* state() const { return &words_[1]; }

  // The lowest class in which one of its nodes waits.
  int64_t best() const {
    Key best = read_word(&words_.back()) >> 32;
    return best == kVisited ? kNoClass : best;
  }

  // Matrices are interned again.
  void for_each_node(const schema::Options& options, Zones& zones, auto visit,
                     size_t most = SIZE_MAX) const {
    auto left = std::as_bytes(words_.subspan(1 + options.words));
    for (; most && left.size() >= sizeof(SpilledNode) + sizeof(Key); --most) {
      SpilledNode node;
      std::memcpy(&node, left.data(), sizeof(node));
      left = left.subspan(sizeof(node));
      if (ZoneId& zone = node.entry.zone; zone & kMatrixFollows) {
        size_t n = uint16_t(zone), halved = bool(zone & kHalved);
        zone = zones.import(left.data(), n, halved);
        left = left.subspan(n * n * options.bits / 8 >> halved);
      }
      visit(node);
    }
  }

 private:
  friend class RecordWriter;

  // In place of an id, these flags and the dimension.
  static constexpr ZoneId kMatrixFollows = ZoneId{1} << 31, kHalved = kMatrixFollows / 2;

  Words words_;
};

class RecordWriter {
 public:
  RecordWriter(Zones& zones, KeptZones& kept) : zones_(zones), kept_(kept) {}

  void begin(uint32_t place, Words state) {
    place_ = place;
    best_ = kNoClass;
    bytes_.truncate(0);
    bytes_.extend(sizeof(Word));
    append(state.data(), state.size_bytes());
  }

  // The class is kVisited for a node that does not wait.
  void add(SpilledNode node, Key in_class) {
    if (in_class != kVisited) best_ = std::min<int64_t>(best_, in_class);
    ZoneId zone = node.entry.zone;
    if (kept_.keeps(zone, zones_.pool())) return append(&node, sizeof(node));
    const ZonePool::Header& header = zones_.header(zone);
    node.entry.zone = Record::kMatrixFollows | header.halved * Record::kHalved | header.dimension;
    append(&node, sizeof(node));
    matrix_.clear();
    zones_.write(zone, matrix_);
    append(matrix_.data(), matrix_.size());
  }

  // The record lasts until the next `begin`.
  Record finish() {
    while ((bytes_.size() + sizeof(Key)) % sizeof(Word)) *bytes_.extend(1) = 0;
    Key best = best_ == kNoClass ? kVisited : best_;
    append(&best, sizeof(best));
    Word head = Word{place_} << 32 | record_number(bytes_.size() / sizeof(Word));
    std::memcpy(bytes_.data(), &head, sizeof(head));
    return Record(reinterpret_cast<const Word*>(bytes_.data()));
  }

 private:
  void append(const void* from, size_t size) { std::memcpy(bytes_.extend(size), from, size); }

  Zones& zones_;
  KeptZones& kept_;
  uint32_t place_ = 0;
  int64_t best_ = kNoClass;
  Buffer<uint8_t> bytes_;
  std::vector<uint8_t> matrix_;
};

}  // namespace distreach
