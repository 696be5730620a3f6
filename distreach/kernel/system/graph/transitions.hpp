// Lists the transitions whose guards hold on a node's integers, in TChecker's order.
#pragma once

#include "system/graph/edge_index.hpp"
#include "system/graph/enabled_edges.hpp"
#include "system/graph/product.hpp"
#include "system/graph/sync_filter.hpp"

namespace distreach {

struct Transition {
  uint32_t moves_begin, moves_end, guard_begin, guard_end;
  int32_t channel_priority;
  int32_t fault;  // The position of its first faulty edge's fault, or -1.
};

class Transitions {
 public:
  Transitions(Node& node, const std::vector<FixedEdge>& fixed);

  // If it `folds`, the transitions of one synchronisation may be left out, as a product that
  // belongs at a position of the list.
  void list(bool folds);
  bool is_folded() const { return is_folded_; }
  Product& product() { return product_; }
  size_t product_position() const { return product_position_; }

  // Whether another zone of the same discrete state may have another list.
  bool depends_on_zone() const { return depends_on_zone_; }
  const std::vector<Transition>& all() const { return transitions_; }

  std::span<const int32_t> moves(const Transition& t) const {
    return {moves_.data() + t.moves_begin, moves_.data() + t.moves_end};
  }
  Constraints guard(const Transition& t) const {
    return {guards_.data() + t.guard_begin, guards_.data() + t.guard_end};
  }
  const Fault& fault(const Transition& t) const { return faults_[t.fault]; }

  // How many processes stop time in the listed state.
  int32_t frozen() const { return frozen_; }

  // Whether time can pass in the state that is now in the machine's memory.
  bool may_delay();

 private:
  // What one party, a process in a synchronisation, can do: take an enabled edge, or as edge -1
  // stay out of a broadcast at some clock values.
  struct Option {
    int32_t edge, fault;
    uint32_t guard_begin, guard_end;
    int32_t channel_begin, channel_end;
  };

  // The edges of one kind that leave a location.
  struct Group {
    int32_t begin, end;
    Word channels;  // One bit for each that they may use, by its number modulo 64.
    CodeMemo::Site site{};
  };

  struct Groups {
    Group internal, senders, receivers;
    bool is_plain;  // Whether the internal ones are few, and their guards run no code.
  };

  Group group(int64_t begin, int64_t end) const;
  Groups& groups(size_t process) {
    return groups_[program_.processes[process].first_location + node_.machine.memory[process]];
  }
  Words enabled_edges(Group& group);
  template <class Test>
  Words select(Words heads, Test test);
  std::span<const Option> party(size_t number) const;
  Option accept(const EnabledEdges::Edge& enabled);
  void list_memoised_internal();
  void list_senders();
  void list_receivers();
  void list_pairs(const Option& sender, int32_t channel);
  bool find_urgent_pair();

  void note_test(const schema::Edge& edge);
  bool passes_test(const schema::Edge& edge) const;
  Machine::Result evaluate(int32_t edge, Option& option);
  bool enable_tested(int32_t edge, Option& option);
  bool enable(int32_t edge, std::vector<Option>& out);
  Constraints guard(const Option& option) const;
  bool leaves_committed(int32_t edge) const;
  int64_t process_of(const Option& option) const { return program_.edges[option.edge].process; }

  void list_internal();
  void list_sync(schema::Range participants);
  void list_channels();
  void list_broadcast(const Option& sender, int32_t channel);
  void add_non_receiving_options(size_t first_receiver);
  bool fold(bool prune);
  void combine_all(int32_t priority, bool prune);
  size_t equivalent_before(size_t party) const;
  void combine(size_t party, int32_t priority, bool prune);
  void poll();
  void emit(std::span<const Option> options, int32_t priority);
  void emit_internal(int32_t row, Constraints guard, int32_t fault = -1);
  bool urgent_channel_enabled();

  Node& node_;
  const Program& program_;
  SyncFilter syncs_;
  Product product_;
  bool folds_ = false, is_folded_ = false;
  size_t product_position_ = 0;
  EdgeIndex index_{program_};
  // Processes with urgent locations, or with urgent edges.
  std::vector<int64_t> freezing_, urgent_;
  std::vector<std::optional<Conjunction>> fixed_guards_;  // By edge.
  std::vector<int32_t> candidates_;
  int32_t frozen_ = 0;
  bool committed_ = false;
  bool depends_on_zone_ = false;
  int64_t moves_until_poll_ = 0, polls_ = 0;

  std::vector<Transition> transitions_;
  std::vector<int32_t> moves_;
  Conjunction guards_;
  std::vector<Fault> faults_;

  Conjunction option_guards_, chosen_guard_;
  std::vector<Option> options_, chosen_, senders_, receivers_;
  // By party: `equivalent_before`, and the option it chose.
  std::vector<size_t> equivalents_, picks_;
  std::vector<std::pair<int32_t, int32_t>> members_;  // By slot: its scalarset and member.
  std::vector<size_t> party_ends_;  // Each party chooses one of a run of `options_`.
  // The enabled receivers on a channel, as a linked list. It is valid only in the listing with that
  // number.
  struct ReceiverList {
    uint64_t listing = 0;
    uint32_t first = kNone, last = kNone;  // In `receivers_`.
  };

  std::vector<ReceiverList> receiver_lists_;
  std::vector<uint32_t> next_receiver_;  // For each of `receivers_`, the next on its channel.
  std::vector<Groups> groups_;           // By location.
  bool memoises_internal_ = false;       // Whether any location's are not plain.
  Word asked_ = 0;
  std::vector<Word> sending_, selected_;
  std::vector<size_t> sending_starts_;
  EnabledEdges::Writer writer_;
  CodeMemo::Site urgency_;
  uint64_t listing_ = 0;
};

}  // namespace distreach
