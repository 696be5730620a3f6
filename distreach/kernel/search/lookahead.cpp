// What a shard computes between two steps, while it waits for the others.
#include "search/search.hpp"

namespace distreach {
namespace {

constexpr size_t kClassesAhead = 16;
constexpr size_t kBytesAhead = size_t{64} << 20;

}  // namespace

bool Search::look_ahead(double seconds) {
  begin_slice(seconds);
  std::erase_if(ahead_,
                [&](const auto& entry) { return !waiting_.classes().contains(entry.first); });
  size_t bytes = 0;
  for (const auto& [in_class, ahead] : ahead_) bytes += ahead.bytes();
  for (size_t seen = 0; const auto& [in_class, queue] : waiting_.classes()) {
    if (seen++ == kClassesAhead) break;
    Lookahead& ahead = ahead_[in_class];
    size_t others = bytes - ahead.bytes();
    for (size_t& at = ahead.position; at < queue.size(); ++at) {
      if (bytes > kBytesAhead) return false;
      if (slice_ended()) return true;
      if (at + 8 < queue.size()) passed_.prefetch(queue[at + 8].state);
      prepare(queue[at], ahead);
      bytes = others + ahead.bytes();
    }
  }
  return false;
}

// A node with a finding or a fault is left to its visit. Findings only get better, so a node that
// adds nothing to them now adds nothing later.
void Search::prepare(Waiting::Item item, Lookahead& ahead) {
  if (!waiting_.entry(item) || observers_.all_retired()) return;
  uint32_t begin = ahead.successors.items.size();
  graph_.enter(passed_.state(item.state), item.zone);
  try {
    if (!observers_.would_find()) {
      expand(passed_.zones(item.state), ahead.successors);
      *ahead.nodes.extend(1) = {item, begin, uint32_t(ahead.successors.items.size())};
    }
  } catch (const Fault&) {
  }
  spend(item.zone, ahead.successors.items.size() - begin);
}

}  // namespace distreach
