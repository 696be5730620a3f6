#include "graph/transitions.hpp"

#include <array>

#include "zones/regions.hpp"

namespace distreach {
namespace {

constexpr int32_t kAtOnce = 4;

}  // namespace

Transitions::Transitions(Node& node)
    : node_(node), program_(node.program), syncs_(program_), offered_(program_.channels.size()) {
  auto note = [](std::vector<int64_t>& processes, int64_t process) {
    if (processes.empty() || processes.back() != process) processes.push_back(process);
  };
  for (const Program::Location& location : program_.locations) {
    if (location.frozen) note(freezing_, location.process);
    if (location.urgent_edges) note(urgent_, location.process);
  }
  for (const Program::Edge& edge : program_.edges) {
    std::optional<FixedCode> guard = edge.offset ? std::nullopt : node.machine.fixed(edge.guard);
    fixed_guards_.push_back(guard ? std::optional(guard->constraints) : std::nullopt);
  }
  candidates_.resize(program_.edges.size() + kAtOnce);
}

[[gnu::flatten]] void Transitions::list() {
  transitions_.clear();
  moves_.clear();
  guards_.clear();
  faults_.clear();
  option_guards_.clear();
  chosen_.clear();
  considered_ = 0;
  depends_on_zone_ = false;
  committed_ = false;
  frozen_ = 0;
  for (int64_t process : freezing_) {
    committed_ |= node_.location(process).committed;
    frozen_ += node_.location(process).frozen;
  }
  syncs_.for_each(node_.machine.memory.data(),
                  [&](size_t sync) { list_sync(program_.syncs[sync]); });
  list_internal();
  if (!program_.channels.empty()) list_channels();
}

// The first two loops hardly branch on the state, since the processor could not predict that.
void Transitions::list_internal() {
  int32_t* rows = candidates_.data();
  size_t count = 0, passed = 0;
  for (size_t p = 0; p < program_.processes.size(); ++p) {
    const Program::Location& location = node_.location(p);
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
  for (int32_t row : std::span(rows, passed)) {
    Option option;
    if (enable_tested(row, option)) emit({&option, 1}, program_.options.default_priority);
  }
}

bool Transitions::passes_test(const Program::Edge& edge) const {
  return uint64_t(node_.machine.memory[edge.test_slot] - edge.test_low) <= uint64_t(edge.test_span);
}

Machine::Result Transitions::evaluate(int32_t row, Option& option) {
  const Program::Edge& edge = program_.edges[row];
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

void Transitions::list_sync(Range participants) {
  options_.clear();
  party_ends_.clear();
  for (int64_t row = participants.begin; row < participants.end; ++row) {
    const Program::Participant& who = program_.participants[row];
    Range edges = program_.sync_edges[who.edges + node_.machine.memory[who.process]];
    if (edges.begin == edges.end) continue;
    bool any = false;
    for (int32_t edge = edges.begin; edge < edges.end; ++edge) any |= enable(edge, options_);
    if (!any) return;
    party_ends_.push_back(options_.size());
  }
  if (options_.size() > party_ends_.size()) {
    combine(0, program_.options.default_priority, false);
  } else if (!options_.empty()) {
    emit(options_, program_.options.default_priority);
  }
}

void Transitions::list_channels() {
  ++listing_;
  senders_.clear();
  receivers_.clear();
  for (size_t p = 0; p < program_.processes.size(); ++p) {
    const Program::Location& location = node_.location(p);
    for (int32_t edge = location.senders; edge < location.receivers; ++edge) {
      if (!enable(edge, senders_)) continue;
      const Option& sender = senders_.back();
      if (sender.fault >= 0 && (!committed_ || location.committed)) {
        faults_[sender.fault].moves = {edge};
        throw faults_[sender.fault];
      }
      std::fill(&offered_[sender.channel_begin], &offered_[sender.channel_end - 1] + 1, listing_);
    }
  }
  if (senders_.empty()) return;
  for (size_t p = 0; p < program_.processes.size(); ++p) {
    const Program::Location& location = node_.location(p);
    for (int32_t row = location.receivers; row < location.end; ++row) {
      const Program::Edge& edge = program_.edges[row];
      if (edge.offset || offered_[edge.channel] == listing_) enable(row, receivers_);
    }
  }
  for (const Option& sender : senders_) {
    for (int32_t channel = sender.channel_begin; channel < sender.channel_end; ++channel) {
      if (program_.channels[channel].broadcast) {
        list_broadcast(sender, channel);
        continue;
      }
      for (const Option& receiver : receivers_) {
        if (receiver.channel_begin <= channel && channel < receiver.channel_end &&
            process_of(receiver) != process_of(sender)) {
          emit(std::array{sender, receiver}, program_.channels[channel].priority);
        }
      }
    }
  }
}

[[gnu::noinline]] void Transitions::list_broadcast(const Option& sender, int32_t channel) {
  options_.assign(1, sender);
  party_ends_.assign(1, 1);
  auto close_party = [&] {
    if (options_.size() == party_ends_.back()) return;
    add_bystander_options(party_ends_.back());
    party_ends_.push_back(options_.size());
  };
  for (const Option& receiver : receivers_) {
    if (channel < receiver.channel_begin || receiver.channel_end <= channel) continue;
    if (process_of(receiver) == process_of(sender)) continue;
    if (process_of(receiver) != process_of(options_.back())) close_party();
    options_.push_back(receiver);
    depends_on_zone_ |= !guard(receiver).empty();
  }
  close_party();
  combine(0, program_.channels[channel].priority, true);
}

// A process stays behind at the clock values where none of its receivers' guards holds.
void Transitions::add_bystander_options(size_t first_receiver) {
  std::span receivers = std::span(options_).subspan(first_receiver);
  if (std::ranges::any_of(receivers, [&](const Option& o) { return guard(o).empty(); })) return;
  Regions outside(1);
  for (const Option& receiver : receivers) subtract(node_.focused(), outside, guard(receiver));
  for (const Conjunction& part : outside) {
    uint32_t begin = option_guards_.size();
    option_guards_.insert(option_guards_.end(), part.begin(), part.end());
    options_.push_back({-1, -1, begin, uint32_t(option_guards_.size()), 0, 0});
  }
}

// Emits every choice of one option per party. With `prune`, a prefix that the zone rules out is
// dropped: of the 2^n ways for n receivers to join or stay, a zone allows few.
[[gnu::noinline]] void Transitions::combine(size_t party, int32_t priority, bool prune) {
  if (party == party_ends_.size()) return emit(chosen_, priority);
  for (size_t i = party ? party_ends_[party - 1] : 0; i < party_ends_[party]; ++i) {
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

void Transitions::emit(std::span<const Option> options, int32_t priority) {
  constexpr size_t kMostMoves = size_t{1} << 25;
  if ((considered_ += options.size()) > kMostMoves) throw Fault{Fault::kTooManyTransitions};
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
  auto collect = [&](std::vector<Option>& out, auto begin, auto end) {
    out.clear();
    for (int64_t process : urgent_) {
      const Program::Location& location = node_.location(process);
      for (int32_t row = location.*begin; row < location.*end; ++row) {
        const Program::Edge& edge = program_.edges[row];
        if (!program_.channels[edge.channel].urgent || !passes_test(edge)) continue;
        if (Option option; evaluate(row, option) != Machine::kFalse) out.push_back(option);
      }
    }
  };
  collect(senders_, &Program::Location::senders, &Program::Location::receivers);
  if (senders_.empty()) return false;
  collect(receivers_, &Program::Location::receivers, &Program::Location::end);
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
