// Nodes on their way between workers or to a file, as the columns that `_native.pyi` describes.
#pragma once

#include <optional>

#include "search/passed.hpp"

namespace distreach {

// How a node was reached: which successor it is of the node with that trail id.
struct Origin {
  static constexpr uint64_t kNoParent = UINT64_MAX;
  static constexpr uint64_t kUnknownParent = UINT64_MAX - 1;

  uint64_t parent = kUnknownParent;
  uint64_t number = 0;
};

// A node that is not stored yet. A pending one is work of a round that was saved midway.
struct Arrival {
  Origin origin;
  Word hash;
  ZoneId zone;
  Key key;
  bool pending;
};

template <template <class> class Column>
struct Columns {
  // In `pending`: the receiver is to expand the node, whoever owns it.
  static constexpr uint8_t kLent = 2;

  Column<Word> states;
  Column<uint32_t> zones;
  Column<Key> keys;
  Column<uint64_t> origins;
  Column<uint8_t> pending;
  Column<uint16_t> dimensions;
  Column<uint8_t> bounds;
  bool halved = false;  // Whether the bounds have half the program's bits.
};

template <class T>
using Owned = std::vector<T>;
template <class T>
using Viewed = std::span<const T>;
using Batch = Columns<Owned>;
using BatchView = Columns<Viewed>;

// Writes batches one after another, with each distinct zone once in each.
class BatchWriter {
 public:
  BatchWriter(const Program& program, Zones& zones, bool origins)
      : options_(program.options), zones_(zones), pool_(zones.pool()), origins_(origins) {}

  // Zones count at the program's width, since a later one may keep the batch from being halved.
  size_t bytes() const {
    return (batch_.states.size() + batch_.origins.size() + batch_.keys.size()) * 8 + bounds_bytes_;
  }

  void reserve(size_t nodes) {
    batch_.states.reserve(nodes * options_.words);
    batch_.zones.reserve(nodes);
    batch_.keys.reserve(nodes);
    batch_.origins.reserve(origins_ ? 2 * nodes : 0);
  }

  void add(const Word* state, const Arrival& node) {
    if (positions_.size() <= node.zone) positions_.resize(pool_.ids(), kNone);
    if (positions_[node.zone] == kNone) {
      positions_[node.zone] = written_.size();
      written_.push_back(node.zone);
      const ZonePool::Header& header = pool_.header(node.zone);
      size_t n = batch_.dimensions.emplace_back(header.dimension);
      bounds_bytes_ += n * n * options_.bits / 8;
      all_halved_ &= header.halved;
    }
    for (Word word : Words(state, options_.words)) batch_.states.push_back(word);
    batch_.zones.push_back(positions_[node.zone]);
    batch_.keys.push_back(node.key);
    if (origins_)
      batch_.origins.insert(batch_.origins.end(), {node.origin.parent, node.origin.number});
    if (node.pending) {
      batch_.pending.resize(batch_.keys.size());
      batch_.pending.back() = 1;
    }
  }

  // Mail is halved if all its zones are. What users store always has the program's bits.
  enum Use { kMail, kExport };

  std::optional<Batch> finish(Use use) {
    if (batch_.keys.empty()) return std::nullopt;
    if (!batch_.pending.empty()) batch_.pending.resize(batch_.keys.size());
    batch_.halved = std::exchange(all_halved_, true) && use == kMail;
    // The matrices can be most of a batch, so they are copied once their size is known.
    batch_.bounds.reserve(std::exchange(bounds_bytes_, 0) >> batch_.halved);
    for (size_t i = 0; i < written_.size(); ++i) {
      if (i + 4 < written_.size()) pool_.prefetch(written_[i + 4]);
      zones_.write(written_[i], batch_.halved, batch_.bounds);
      positions_[written_[i]] = kNone;
    }
    written_.clear();
    return std::exchange(batch_, {});
  }

 private:
  const Program::Options& options_;
  Zones& zones_;
  ZonePool& pool_;
  bool origins_;
  Batch batch_;
  size_t bounds_bytes_ = 0;
  bool all_halved_ = true;
  std::vector<uint32_t> positions_;
  std::vector<ZoneId> written_;
};

// Throws unless the columns fit each other and the program, so that reading them is safe.
inline void validate(const BatchView& batch, const Program::Options& options) {
  size_t nodes = batch.keys.size(), entries = 0;
  bool valid = batch.states.size() == nodes * options.words && batch.zones.size() == nodes &&
               (batch.origins.empty() || batch.origins.size() == 2 * nodes) &&
               (batch.pending.empty() || batch.pending.size() == nodes);
  for (size_t n : batch.dimensions) {
    valid &= n >= 1 && n <= size_t(options.clocks) + 1;
    entries += n * n;
  }
  for (uint32_t zone : batch.zones) valid &= zone < batch.dimensions.size();
  if (!valid || batch.bounds.size() != entries * (options.bits >> batch.halved) / 8) {
    throw std::invalid_argument("the columns of a batch do not fit each other or the model");
  }
}

}  // namespace distreach
