#include "store/merging.hpp"

namespace distreach {
namespace {

constexpr size_t kFailures = 1 << 16;

// A test costs in proportion to its zones. So all of a state's zones are tried only while the
// round's own are a fair share of them, or else when their number has doubled.
bool is_worth_trying_all(size_t all, size_t own) {
  return all <= 8 * own || std::bit_width(all) > std::bit_width(all - own);
}

}  // namespace

MergingShard::MergingShard(const Program& program, Trail& trail)
    : PassedWaiting(program.options, trail, false, trail.segment >= 0),
      program_(program),
      cover_(program.options.bits) {}

void MergingShard::take_class(Key in_class, Subsumption& subsumption) {
  find_fragmented(in_class);
  for (StateId state : fragmented_) merge(state, in_class, subsumption);
  counts_.work += cover_.take_work();
  PassedWaiting::take_class(in_class, subsumption);
}

void MergingShard::forget_nodes() {
  PassedWaiting::forget_nodes();
  recorded_ = {};
  recorded_index_ = {};
}

// Lists the states that have several zones, of which one waits in the class.
void MergingShard::find_fragmented(Key in_class) {
  constexpr size_t kLookAhead = 12;
  fragmented_.clear();
  auto found = waiting().classes().find(in_class);
  if (found == waiting().classes().end()) return;
  const auto& queue = found->second;
  for (size_t i = 0; i < queue.size(); ++i) {
    if (i + kLookAhead < queue.size()) passed_.prefetch(queue[i + kLookAhead].state);
    if (passed_.zones(queue[i].state) > 1) fragmented_.push_back(queue[i].state);
  }
  std::ranges::sort(fragmented_);
  fragmented_.erase(std::ranges::unique(fragmented_).begin(), fragmented_.end());
}

// The merged zone is stored like any other, and so evicts its parts.
void MergingShard::merge(StateId state, Key in_class, Subsumption& subsumption) {
  all_.clear();
  own_.clear();
  passed_.for_each(state, [&](Entry entry) {
    all_.push_back(entry.zone);
    if (entry.key == in_class) own_.push_back(entry.zone);
  });
  if (own_.empty()) return;
  Zones& zones = subsumption.zones();
  std::vector<ZoneId>* parts = &all_;
  ZoneId merged = kNone;
  if (takes_hull(program_, passed_.state(state))) {
    merged = cover_.widened_hull(zones, all_, largest_constant(program_));
  } else if (is_worth_trying_all(all_.size(), own_.size())) {
    merged = convex_union(zones, all_);
  }
  if (merged == kNone && own_.size() > 1 && own_.size() < all_.size()) {
    merged = convex_union(zones, *(parts = &own_));
  }
  if (merged != kNone) store(state, {merged, in_class}, origin_of(state, *parts), subsumption);
}

// Many states have the same zones, so failures are remembered.
ZoneId MergingShard::convex_union(Zones& zones, std::vector<ZoneId>& parts) {
  auto name = [&](ZoneId zone) {
    return std::pair<Word, Word>(zones.header(zone).tag, zones.header(zone).summary);
  };
  Word hash = 0;
  for (ZoneId zone : parts) {
    auto [tag, summary] = name(zone);
    hash += hash_words(std::array{tag, summary});
  }
  failures_.resize(kFailures);
  Word& failure = failures_[hash % kFailures];
  if (failure == hash) return kNone;
  // The test has a budget, so it must not see the order of arrival.
  std::ranges::sort(parts, {}, name);
  ZoneId merged = cover_.convex_union(zones, parts);
  if (merged == kNone) failure = hash;
  return merged;
}

// A merged node's record begins a list with one record for each part.
Origin MergingShard::origin_of(StateId state, std::span<const ZoneId> parts) {
  if (trail_.segment < 0) return {};
  Origin origin;
  for (size_t i = 0; i < parts.size(); ++i) {
    uint64_t rest = i ? schema::kMerged + trail_.id(trail_.record(origin)) : Origin::kSame;
    origin = {uint64_t(trail_.id(recorded_[find_recorded(state, parts[i])].trail)), rest};
  }
  return origin;
}

void MergingShard::note_trail(StateId state, ZoneId zone, uint32_t trail) {
  uint32_t place = find_recorded(state, zone);
  recorded_[place].trail = trail;
}

uint32_t MergingShard::find_recorded(StateId state, ZoneId zone) {
  return recorded_index_.intern(
      hash_words(std::array{Word{state} << 32 | zone}),
      [&](uint32_t at) { return recorded_[at].state == state && recorded_[at].zone == zone; },
      [&] {
        *recorded_.extend(1) = {state, zone, 0};
        return record_number(recorded_.size() - 1);
      });
}

}  // namespace distreach
