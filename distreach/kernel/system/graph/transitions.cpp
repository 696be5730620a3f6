#include "system/graph/transitions.hpp"

#include <array>

#include "system/graph/scalarset.hpp"
#include "zones/federation.hpp"

namespace distreach {
namespace {

constexpr int32_t kAtOnce = 4;
constexpr int64_t kMostMoves = 1 << 25, kMovesPerPoll = 1 << 16;
constexpr size_t kFewestChoices = 2;  // Beyond one for each party, for a product to pay.
constexpr size_t kFewEdges = 8, kInstructionsPerEdge = 8;

}  // namespace

Transitions::Transitions(Node& node, const std::vector<FixedEdge>& fixed)
    : node_(node),
      program_(node.program),
      syncs_(program_),
      product_(node, fixed),
      receiver_lists_(program_.channels.size()) {
  auto note = [](std::vector<int64_t>& processes, int64_t process) {
    if (processes.empty() || processes.back() != process) processes.push_back(process);
  };
  for (const schema::Location& location : program_.locations) {
    if (location.frozen) note(freezing_, location.process);
    if (location.urgent_edges) note(urgent_, location.process);
  }
  for (const schema::Edge& edge : program_.edges) {
    std::optional<FixedCode> guard = edge.offset ? std::nullopt : node.machine.fixed(edge.guard);
    fixed_guards_.push_back(guard ? std::optional(guard->constraints) : std::nullopt);
  }
  for (const schema::Location& at : program_.locations) {
    auto guards = std::span(fixed_guards_).subspan(at.internal, at.senders - at.internal);
    bool is_plain = guards.size() <= kFewEdges &&
                    std::ranges::all_of(guards, [](const auto& guard) { return bool(guard); });
    groups_.push_back({group(at.internal, at.senders), group(at.senders, at.receivers),
                       group(at.receivers, at.end), is_plain});
    memoises_internal_ |= !is_plain;
  }
  members_.resize(program_.processes.size(), {-1, -1});
  for (size_t f = 0; f < program_.scalarsets.size(); ++f) {
    Scalarset scalarset(program_, program_.scalarsets[f]);
    for (size_t k = 0; k < scalarset.size(); ++k) {
      for (size_t slot : scalarset.slots(k)) {
        if (slot < members_.size()) members_[slot] = {f, k};
      }
    }
  }
  candidates_.resize(program_.edges.size() + kAtOnce);
}

Transitions::Group Transitions::group(int64_t begin, int64_t end) const {
  Word channels = 0;
  for (const schema::Edge& edge : std::span(program_.edges).subspan(begin, end - begin)) {
    Word block = edge.channels < 64 ? (Word{1} << edge.channels) - 1 : ~Word{0};
    channels |= std::rotl(block, edge.channel % 64);
  }
  return {int32_t(begin), int32_t(end), channels};
}

[[gnu::flatten]] void Transitions::list(bool folds) {
  folds_ = folds;
  is_folded_ = false;
  transitions_.clear();
  moves_.clear();
  guards_.clear();
  faults_.clear();
  option_guards_.clear();
  chosen_.clear();
  moves_until_poll_ = kMovesPerPoll;
  polls_ = 0;
  depends_on_zone_ = false;
  committed_ = false;
  frozen_ = 0;
  for (int64_t process : freezing_) {
    committed_ |= node_.location(process).committed;
    frozen_ += node_.location(process).frozen;
  }
  syncs_.for_each(node_.machine.memory.data(),
                  [&](size_t sync) { list_sync(program_.syncs[sync]); });
  memoises_internal_ ? list_memoised_internal() : list_internal();
  if (!program_.channels.empty()) list_channels();
}

// For a model whose internal edges are all plain. The first two loops gather the edges that
// pass their test with hardly a branch, since the processor could not predict branches on the
// state.
void Transitions::list_internal() {
  int32_t* rows = candidates_.data();
  size_t count = 0, passed = 0;
  for (size_t p = 0; p < program_.processes.size(); ++p) {
    const schema::Location& location = node_.location(p);
    if (committed_ && !location.committed) continue;
    int32_t first = location.internal, edges = location.senders - first, done = 0;
    do {
      for (int32_t i = done; i < done + kAtOnce; ++i) rows[count + i] = first + i;
    } while ((done += kAtOnce) < edges);
    count += edges;
  }
  for (int32_t row : std::span(rows, count)) {
    rows[passed] = row;
    passed += passes_test(program_.edges[row]);
  }
  for (int32_t row : std::span(rows, passed)) emit_internal(row, *fixed_guards_[row]);
}

// The guard is over the model's clocks.
void Transitions::emit_internal(int32_t row, Constraints guard, int32_t fault) {
  uint32_t move = moves_.size(), begin = guards_.size();
  node_.append_constraints(guard, guards_);
  moves_.push_back(row);
  transitions_.push_back({move, move + 1, begin, uint32_t(begin + guard.size()),
                          int32_t(program_.options.default_priority), fault});
}

// Tells the code memo that the edge's test was read. An edge without a test has the full span.
void Transitions::note_test(const schema::Edge& edge) {
  if (edge.test_span != UINT32_MAX) node_.machine.read(edge.test_slot);
  node_.machine.trace.instructions += kInstructionsPerEdge;
}

bool Transitions::passes_test(const schema::Edge& edge) const {
  return uint64_t(node_.machine.memory[edge.test_slot] - edge.test_low) <= uint64_t(edge.test_span);
}

Machine::Result Transitions::evaluate(int32_t row, Option& option) {
  const schema::Edge& edge = program_.edges[row];
  Machine& machine = node_.machine;
  option = {row, -1, 0, 0, int32_t(edge.channel), int32_t(edge.channel + edge.channels)};
  machine.constraints.clear();
  Machine::Result result = machine.run(edge.guard);
  if (result == Machine::kTrue && edge.offset) {
    result = machine.run(edge.offset);
    if (result == Machine::kTrue)
      option.channel_end = (option.channel_begin += machine.yielded) + 1;
  }
  return result;
}

bool Transitions::enable(int32_t edge, std::vector<Option>& out) {
  Option option;
  bool enabled = passes_test(program_.edges[edge]) && enable_tested(edge, option);
  if (enabled) out.push_back(option);
  return enabled;
}

bool Transitions::enable_tested(int32_t edge, Option& option) {
  if (const std::optional<Conjunction>& fixed = fixed_guards_[edge]) {
    int32_t channel = program_.edges[edge].channel;
    uint32_t begin = option_guards_.size();
    node_.append_constraints(*fixed, option_guards_);
    option = {edge, -1, begin, uint32_t(begin + fixed->size()), channel, channel + 1};
    return true;
  }
  Machine::Result result = evaluate(edge, option);
  if (result == Machine::kFalse) return false;
  if (result == Machine::kFailed) {
    option.fault = faults_.size();
    faults_.push_back(node_.machine.fault);
  } else {
    option.guard_begin = option_guards_.size();
    node_.append_constraints(option_guards_);
    option.guard_end = option_guards_.size();
  }
  return true;
}

Constraints Transitions::guard(const Option& option) const {
  return {option_guards_.data() + option.guard_begin, option_guards_.data() + option.guard_end};
}

bool Transitions::leaves_committed(int32_t edge) const {
  return edge >= 0 && program_.locations[program_.edges[edge].source].committed;
}

void Transitions::list_sync(schema::Range participants) {
  options_.clear();
  party_ends_.clear();
  for (int64_t row = participants.begin; row < participants.end; ++row) {
    const schema::Participant& who = program_.participants[row];
    schema::Range edges = program_.sync_edges[who.edges + node_.machine.memory[who.process]];
    if (edges.begin == edges.end) continue;
    bool any = false;
    index_.for_each(edges.begin, edges.end, node_.machine,
                    [&](int32_t edge) { any |= enable(edge, options_); });
    if (!any) return;
    party_ends_.push_back(options_.size());
  }
  if (options_.size() > party_ends_.size()) {
    combine_all(program_.options.default_priority, false);
  } else if (!options_.empty()) {
    emit(options_, program_.options.default_priority);
  }
}

Words Transitions::enabled_edges(Group& group) {
  Machine& machine = node_.machine;
  auto compute = [&](std::vector<Word>& out) {
    size_t faults = faults_.size();
    writer_.clear();
    index_.for_each(group.begin, group.end, machine, [&](int32_t row) {
      note_test(program_.edges[row]);
      Option option;
      Machine::Result result =
          passes_test(program_.edges[row]) ? evaluate(row, option) : Machine::kFalse;
      if (result == Machine::kFalse) return;
      if (result == Machine::kFailed) {
        option.fault = faults_.size();
        faults_.push_back(machine.fault);
        machine.constraints.clear();
      }
      // A faulty edge might have meant any channel of its block.
      writer_.add({row, option.fault, machine.constraints}, option.channel_begin,
                  std::max(option.channel_end - option.channel_begin, 1));
    });
    writer_.finish(out);
    return faults == faults_.size();
  };
  return node_.memo(group.site, compute);
}

template <class Test>
Words Transitions::select(Words heads, Test test) {
  if (selected_.size() < heads.size()) selected_.resize(heads.size());
  Word* end = selected_.data();
  for (Word head : heads) {
    *end = head;
    end += test(EnabledEdges::channel(head));
  }
  return {selected_.data(), end};
}

Transitions::Option Transitions::accept(const EnabledEdges::Edge& enabled) {
  uint32_t begin = option_guards_.size();
  node_.append_constraints(enabled.guard, option_guards_);
  return {enabled.edge, enabled.fault, begin, uint32_t(option_guards_.size()), 0, 0};
}

void Transitions::list_memoised_internal() {
  for (size_t p = 0; p < program_.processes.size(); ++p) {
    Group& internal = groups(p).internal;
    if (internal.begin == internal.end) continue;
    if (committed_ && !node_.location(p).committed) continue;
    if (groups(p).is_plain) {
      for (int32_t row = internal.begin; row < internal.end; ++row) {
        if (passes_test(program_.edges[row])) emit_internal(row, *fixed_guards_[row]);
      }
      continue;
    }
    EnabledEdges enabled(enabled_edges(internal).data());
    for (Word head : enabled.heads()) {
      auto [row, fault, guard] = enabled[head];
      emit_internal(row, guard, fault);
    }
  }
}

void Transitions::list_channels() {
  ++listing_;
  list_senders();
  if (sending_.empty()) return;
  list_receivers();
  auto fires = [&](uint32_t channel) {
    return program_.channels[channel].broadcast | (receiver_lists_[channel].first != kNone);
  };
  for (size_t start : sending_starts_) {
    EnabledEdges enabled(&sending_[start]);
    for (Word head : select(enabled.heads(), fires)) {
      uint32_t channel = EnabledEdges::channel(head);
      Option sender = accept(enabled[head]);
      program_.channels[channel].broadcast ? list_broadcast(sender, channel)
                                           : list_pairs(sender, channel);
    }
  }
}

void Transitions::list_senders() {
  sending_.clear();
  sending_starts_.clear();
  asked_ = 0;
  // The channels on which a sender that is not committed may fire.
  Word heard = committed_ ? 0 : ~Word{0};
  for (int64_t p : std::span(freezing_).first(committed_ * freezing_.size())) {
    if (node_.location(p).committed) heard |= groups(p).receivers.channels;
  }
  for (size_t p = 0; p < program_.processes.size(); ++p) {
    Group& senders = groups(p).senders;
    if (!senders.channels || !(senders.channels & heard || node_.location(p).committed)) continue;
    size_t faults = faults_.size();
    Words words = enabled_edges(senders);
    EnabledEdges enabled(words.data());
    if (enabled.heads().empty()) continue;
    for (Word head : enabled.heads().first(enabled.heads().size() * (faults_.size() > faults))) {
      auto [edge, fault, guard] = enabled[head];
      if (fault < 0 || (committed_ && !node_.location(p).committed)) continue;
      faults_[fault].moves = {edge};
      throw faults_[fault];
    }
    sending_starts_.push_back(sending_.size());
    sending_.insert(sending_.end(), words.begin(), words.end());
    Word asked = 0;
    for (ReceiverList *lists = receiver_lists_.data(), fresh{listing_};
         Word head : enabled.heads()) {
      lists[EnabledEdges::channel(head)] = fresh;
      asked |= Word{1} << EnabledEdges::channel(head) % 64;
    }
    asked_ |= asked;
  }
}

void Transitions::list_receivers() {
  receivers_.clear();
  next_receiver_.clear();
  for (size_t p = 0; p < program_.processes.size(); ++p) {
    Group& receivers = groups(p).receivers;
    if (!(receivers.channels & asked_)) continue;
    EnabledEdges enabled(enabled_edges(receivers).data());
    auto is_asked = [now = listing_, lists = receiver_lists_.data()](uint32_t channel) {
      return lists[channel].listing == now;
    };
    for (Word head : select(enabled.heads(), is_asked)) {
      ReceiverList& list = receiver_lists_[EnabledEdges::channel(head)];
      (list.first == kNone ? list.first : next_receiver_[list.last]) = next_receiver_.size();
      list.last = next_receiver_.size();
      next_receiver_.push_back(kNone);
      receivers_.push_back(accept(enabled[head]));
    }
  }
}

void Transitions::list_pairs(const Option& sender, int32_t channel) {
  for (uint32_t at = receiver_lists_[channel].first; at != kNone; at = next_receiver_[at]) {
    if (process_of(receivers_[at]) == process_of(sender)) continue;
    emit(std::array{sender, receivers_[at]}, program_.channels[channel].priority);
  }
}

[[gnu::noinline]] void Transitions::list_broadcast(const Option& sender, int32_t channel) {
  options_.assign(1, sender);
  party_ends_.assign(1, 1);
  auto close_party = [&] {
    if (options_.size() == party_ends_.back()) return;
    add_non_receiving_options(party_ends_.back());
    party_ends_.push_back(options_.size());
  };
  for (uint32_t at = receiver_lists_[channel].first; at != kNone; at = next_receiver_[at]) {
    const Option& receiver = receivers_[at];
    if (process_of(receiver) == process_of(sender)) continue;
    if (process_of(receiver) != process_of(options_.back())) close_party();
    options_.push_back(receiver);
    depends_on_zone_ |= !guard(receiver).empty();
  }
  close_party();
  combine_all(program_.channels[channel].priority, true);
}

// Adds the options for a process to stay out of a broadcast: the clock values at which none of its
// receiving edges is enabled.
void Transitions::add_non_receiving_options(size_t first_receiver) {
  std::span receivers = std::span(options_).subspan(first_receiver);
  if (std::ranges::any_of(receivers, [&](const Option& o) { return guard(o).empty(); })) return;
  Federation outside(1);
  for (const Option& receiver : receivers) subtract(node_.focused(), outside, guard(receiver));
  for (const Conjunction& part : outside) {
    uint32_t begin = option_guards_.size();
    option_guards_.insert(option_guards_.end(), part.begin(), part.end());
    options_.push_back({-1, -1, begin, uint32_t(option_guards_.size()), 0, 0});
  }
}

std::span<const Transitions::Option> Transitions::party(size_t number) const {
  return {&options_[number ? party_ends_[number - 1] : 0], options_.data() + party_ends_[number]};
}

// Leaves the parties' combinations to `product_`, if they are many and all are to be listed.
[[gnu::noinline]] bool Transitions::fold(bool prune) {
  if (!folds_ || is_folded_ || committed_ || (prune && depends_on_zone_) ||
      !program_.pooled.empty())
    return false;
  product_.clear();
  for (size_t number = 0; number < party_ends_.size(); ++number) {
    for (const Option& option : party(number)) {
      if (option.fault >= 0 || !product_.add(option.edge, guard(option))) return false;
    }
    product_.close_party();
    if (product_.size() > kMostMoves / party_ends_.size()) return false;
  }
  moves_until_poll_ -= product_.size() * party_ends_.size();
  while (moves_until_poll_ < 0) poll();
  product_position_ = transitions_.size();
  return is_folded_ = true;
}

void Transitions::combine_all(int32_t priority, bool prune) {
  if (options_.size() >= party_ends_.size() + kFewestChoices && fold(prune)) return;
  equivalents_.assign(party_ends_.size(), SIZE_MAX);
  picks_.resize(equivalents_.size());
  for (size_t number = 1; !program_.pooled.empty() && number < equivalents_.size(); ++number) {
    equivalents_[number] = equivalent_before(number);
  }
  combine(0, priority, prune);
}

// An earlier party that is interchangeable with this one, or SIZE_MAX. Exchanging two members of a
// scalarset that have equal values and no active clock leaves the node as it is, so only one order
// of their choices needs listing.
size_t Transitions::equivalent_before(size_t number) const {
  auto member_of = [&](size_t of) -> std::pair<int32_t, int32_t> {
    auto is_pooled = [&](const Option& o) { return o.edge >= 0 && program_.pooled[o.edge]; };
    if (party(of).size() < 2 || !std::ranges::all_of(party(of), is_pooled)) return {-1, -1};
    return members_[process_of(party(of)[0])];
  };
  auto [f, k] = member_of(number);
  if (f < 0) return SIZE_MAX;
  Scalarset scalarset(program_, program_.scalarsets[f]);
  if (std::ranges::any_of(scalarset.clocks(k),
                          [&](size_t c) { return node_.clocks[c].active(); })) {
    return SIZE_MAX;
  }
  while (number-- > 0) {
    auto [g, other] = member_of(number);
    if (g == f && scalarset.are_equivalent(k, other, node_.machine.memory.data())) break;
  }
  return number;
}

// Emits every choice of one option per party. With `prune`, a prefix that the zone rules out is
// dropped: of the 2^n ways for n receivers to join or stay, a zone allows few.
[[gnu::noinline]] void Transitions::combine(size_t party, int32_t priority, bool prune) {
  if (party == party_ends_.size()) return emit(chosen_, priority);
  size_t first = party ? party_ends_[party - 1] : 0;
  size_t least = equivalents_[party] == SIZE_MAX ? 0 : picks_[equivalents_[party]];
  for (size_t i = first + least; i < party_ends_[party]; ++i) {
    picks_[party] = i - first;
    chosen_.push_back(options_[i]);
    bool possible = true;
    if (prune && party > 0 && !guard(options_[i]).empty()) {
      chosen_guard_.clear();
      for (const Option& option : chosen_) {
        std::ranges::copy(guard(option), std::back_inserter(chosen_guard_));
      }
      possible = node_.focused().narrow(chosen_guard_);
    }
    if (possible) combine(party + 1, priority, prune);
    chosen_.pop_back();
  }
}

[[gnu::noinline]] void Transitions::poll() {
  if (++polls_ == kMostMoves / kMovesPerPoll) throw Fault{schema::kTooManyTransitions};
  moves_until_poll_ += kMovesPerPoll;
  Polling::poll();
}

void Transitions::emit(std::span<const Option> options, int32_t priority) {
  if ((moves_until_poll_ -= options.size()) < 0) [[unlikely]]
    poll();
  if (committed_ &&
      std::ranges::none_of(options, [&](const Option& o) { return leaves_committed(o.edge); })) {
    return;
  }
  Transition t{uint32_t(moves_.size()), 0, uint32_t(guards_.size()), 0, priority, -1};
  for (const Option& option : options) {
    if (option.edge >= 0) moves_.push_back(option.edge);
    if (t.fault < 0) t.fault = option.fault;
    for (Constraint c : guard(option)) guards_.push_back(c);
  }
  t.moves_end = moves_.size();
  t.guard_end = guards_.size();
  transitions_.push_back(t);
}

bool Transitions::may_delay() {
  for (int64_t process : freezing_) {
    if (node_.location(process).frozen) return false;
  }
  return urgent_.empty() || !urgent_channel_enabled();
}

bool Transitions::urgent_channel_enabled() {
  return node_.memo(urgency_, [&](std::vector<Word>& out) {
    out.push_back(find_urgent_pair());
    return true;
  })[0];
}

bool Transitions::find_urgent_pair() {
  auto collect = [&](std::vector<Option>& out, auto begin, auto end) {
    out.clear();
    for (int64_t process : urgent_) {
      const schema::Location& location = node_.read_location(process);
      for (int32_t row = location.*begin; location.urgent_edges && row < location.*end; ++row) {
        const schema::Edge& edge = program_.edges[row];
        if (!program_.channels[edge.channel].urgent) continue;
        note_test(edge);
        if (!passes_test(edge)) continue;
        if (Option option; evaluate(row, option) != Machine::kFalse) out.push_back(option);
      }
    }
  };
  collect(senders_, &schema::Location::senders, &schema::Location::receivers);
  if (senders_.empty()) return false;
  collect(receivers_, &schema::Location::receivers, &schema::Location::end);
  return std::ranges::any_of(senders_, [&](const Option& sender) {
    return program_.channels[sender.channel_begin].broadcast ||
           std::ranges::any_of(receivers_, [&](const Option& receiver) {
             return sender.channel_begin < receiver.channel_end &&
                    receiver.channel_begin < sender.channel_end &&
                    process_of(receiver) != process_of(sender);
           });
  });
}

}  // namespace distreach
