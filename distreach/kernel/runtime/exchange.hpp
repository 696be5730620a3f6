// Carries nodes to the workers that own them. To a sibling, a worker of the same actor, they go in
// a box in memory. To another actor they go over a link, in batches that Python delivers.
#pragma once

#include "runtime/batch.hpp"
#include "runtime/outboxes.hpp"
#include "store/waiting.hpp"

namespace distreach {

class Exchange {
 public:
  // What the boxes of an actor may hold before they are emptied.
  static constexpr size_t kBoxBytes = size_t{8} << 20;

  Exchange(const Program& program, const std::vector<uint32_t>& shares, uint32_t actor,
           bool origins, size_t link_bytes)
      : program_(program),
        shares_(shares),
        actor_(actor),
        origins_(origins),
        owners_(program, shares, {}),
        siblings_(owners_.of_actor(actor)),
        senders_(siblings_.count + shares.size()) {
    for (size_t peer = 0; peer < shares.size(); ++peer) {
      links_.push_back({{program.options, origins, link_bytes}, BatchReader(program.options)});
    }
  }

  const Owners& owners() const { return owners_; }
  Owners::Span siblings() const { return siblings_; }
  size_t node_bytes() const { return Box(program_.options.words, origins_).node_bytes(); }

  // Changes the owners. The boxes must be empty.
  void repartition(const Partition& partition) { owners_ = Owners(program_, shares_, partition); }

  // The boxes of a thread, or of a worker. One thread at a time may use each number.
  Outboxes& sender(size_t number) { return boxes(actor_ + number); }

  // Puts the next batch of a peer in the boxes of its owners.
  void read(uint32_t peer, const BatchView& batch, Zones& zones) {
    if (peer == actor_) throw std::invalid_argument("an actor has no link to itself");
    BatchReader& reader = links_.at(peer).reader;
    Outboxes& arrived = boxes(peer < actor_ ? peer : peer + siblings_.count);
    reader.read(batch, zones, [&](const Arrival& node) { arrived.route(node); });
    if (arrived.far) throw std::logic_error("a node was sent to an actor that does not own it");
  }

  // Finds the senders whose boxes hold nodes, and counts those nodes. The calls below rely on it.
  void survey() {
    loaded_.clear();
    near_ = far_ = fullest_ = 0;
    for (const std::unique_ptr<Outboxes>& boxes : senders_) {
      if (!boxes || !(boxes->near | boxes->far)) continue;
      loaded_.push_back(boxes.get());
      near_ += boxes->near;
      far_ += boxes->far;
      fullest_ = std::max(fullest_, boxes->bytes());
    }
  }

  size_t near() const { return near_; }
  size_t far() const { return far_; }
  size_t fullest_bytes() const { return fullest_; }

  // Calls `take` with each box for a sibling, and empties it. The boxes come in the order of the
  // sending workers, so the result does not depend on when their nodes arrived.
  template <class Take>
  void deliver(size_t sibling, Take take) {
    size_t share = 4 * kBoxBytes / (siblings_.count * std::max<size_t>(loaded_.size(), 1));
    for (Outboxes* boxes : loaded_) {
      Box& box = (*boxes)[siblings_.first + sibling];
      if (box.size()) take(box);
      box.clear(share);
    }
  }

  // Must follow once `deliver` has been called for every sibling.
  void delivered() {
    for (Outboxes* boxes : loaded_) boxes->near = 0;
    near_ = 0;
  }

  // Moves nodes from the boxes for a peer into the next batch of its link, up to the size of a
  // batch. Returns the batch if it is large enough to send, or on a `flush`.
  std::optional<Batch> write(uint32_t peer, Subsumption& subsumption, bool flush) {
    if (peer == actor_) return std::nullopt;
    Link& link = links_[peer];
    link.behind = !empty_boxes(link, owners_.of_actor(peer), subsumption);
    if (link.writer.empty() || (!flush && link.writer.bytes() < kLeastBatchBytes)) return {};
    return link.writer.finish();
  }

  // Must follow once `write` has been called for every peer. No node may be added to a box until
  // `far` is zero.
  void written() {
    if (std::ranges::any_of(links_, &Link::behind)) return;
    for (Outboxes* boxes : loaded_) boxes->far = 0;
    far_ = 0;
  }

  // The lowest class of a node that was written to a link since `forget_sent`.
  std::optional<Key> best_sent() const {
    std::optional<Key> best;
    for (const Link& link : links_) {
      if (link.best_sent && (!best || link.best_sent < best)) best = link.best_sent;
    }
    return best;
  }

  void forget_sent() {
    for (Link& link : links_) link.best_sent.reset();
  }

  bool all_sent() const {
    return !far_ && std::ranges::all_of(links_, [](auto& link) { return link.writer.empty(); });
  }

  void free_empty_boxes() {
    for (const std::unique_ptr<Outboxes>& boxes : senders_) {
      if (boxes) boxes->free_empty();
    }
  }

  void mark(ZonePool& pool) const {
    for (const std::unique_ptr<Outboxes>& boxes : senders_) {
      if (boxes) boxes->mark(pool);
    }
    for (const Link& link : links_) link.reader.mark(pool);
  }

  // Must be called when zones are freed, since their ids will be used for others.
  void forget() {
    for (Link& link : links_) link.writer.forget();
  }

 private:
  // One call through Ray costs as much as sending some hundred kilobytes, so batches are large.
  static constexpr size_t kLeastBatchBytes = size_t{1} << 20, kMostBatchBytes = size_t{4} << 20;

  struct alignas(kCacheLine) Link {
    BatchWriter writer;
    BatchReader reader;
    size_t written = 0;  // How many nodes of the first non-empty box are written.
    bool behind = false;
    std::optional<Key> best_sent{};
  };

  void note_class(Link& link, const Arrival& node, Subsumption& subsumption) const {
    link.best_sent = std::min(node.key, link.best_sent.value_or(node.key));
    if (!program_.options.true_first || link.best_sent <= kFirstClass) return;
    subsumption.select(node.state);
    if (subsumption.is_true(node.zone)) link.best_sent = kFirstClass;
  }

  Outboxes& boxes(size_t place) {
    std::unique_ptr<Outboxes>& made = senders_[place];
    if (!made)
      made = std::make_unique<Outboxes>(owners_, siblings_, program_.options.words, origins_);
    return *made;
  }

  bool empty_boxes(Link& link, Owners::Span workers, Subsumption& subsumption) {
    for (Outboxes* boxes : loaded_) {
      for (uint32_t worker = workers.first; workers.holds(worker); ++worker) {
        Box& box = (*boxes)[worker];
        if (!box.size()) continue;
        for (size_t& i = link.written; i < box.size(); ++i) {
          if (link.writer.bytes() >= kMostBatchBytes) return false;
          if (box.head(i).entry.zone == kNone) continue;
          link.writer.add(box[i], subsumption.zones());
          note_class(link, box[i], subsumption);
        }
        link.written = 0;
        box.clear(4 * kBoxBytes / (links_.size() * loaded_.size()));
      }
    }
    return true;
  }

  const Program& program_;
  std::vector<uint32_t> shares_;
  uint32_t actor_;
  bool origins_;
  Owners owners_;
  Owners::Span siblings_;
  std::vector<std::unique_ptr<Outboxes>> senders_;  // Earlier actors, the siblings, later actors.
  std::vector<Outboxes*> loaded_;
  std::vector<Link> links_;
  size_t near_ = 0, far_ = 0, fullest_ = 0;
};

}  // namespace distreach
