// The zone graph: initial nodes, and the successors of the node that was entered.
#pragma once

#include <optional>

#include "system/graph/shared_tables.hpp"
#include "system/graph/target.hpp"
#include "system/graph/transition_cache.hpp"
#include "system/graph/transitions.hpp"

#include "zones/federation.hpp"

namespace distreach {

// The packed states of successors lie side by side in `states`.
struct Successors {
  struct Item {
    ZoneId zone;
    int32_t transition;
    int64_t advance;
  };

  // Returns where the state was copied to.
  Word* add(Item item, Words state) {
    *items.extend(1) = item;
    return copy_words(state, states.extend(state.size()));
  }

  const Word* state(size_t i, size_t words) const { return &states[i * words]; }

  void clear() {
    items.truncate(0);
    states.truncate(0);
  }

  Buffer<Item> items;
  Buffer<Word> states;
};

class ZoneGraph {
 public:
  // What a graph may spend on remembering transitions, and on the results of code.
  struct Room {
    size_t cache_bytes, memo_bytes;
  };
  static constexpr Room kLittleRoom{0, size_t{1} << 20};

  ZoneGraph(const Program& program, SharedTables& shared, Zones& zones, Room room);

  void initial(Successors& out);
  void enter(const Word* state, ZoneId zone);
  void enter_discrete(const Word* state) {
    listed_ = false;
    node_.enter_discrete(state);
  }
  void expand(Successors& out);
  // Gives what `expand` does, but faster if the discrete state is expanded again and again.
  void expand_cached(Successors& out);

  // The node's transitions one at a time, each by its position in this list.
  const std::vector<Transition>& transitions();
  // These may follow `expand` too, until another node is entered.
  std::span<const int32_t> moves(size_t t) { return transitions_.moves(listed(t)); }
  Constraints guard(size_t t) { return transitions_.guard(listed(t)); }
  bool is_ruled_out(size_t t) { return node_.rules_out(guard(t)); }
  std::optional<Conjunction> enabling(const Transition& transition);
  void expand_one(int32_t transition, Successors& out);
  // What some code yields in the discrete state that a transition leads to.
  std::optional<int32_t> value_after(size_t transition, int64_t code);

  // From now on, successors are the valuations right after their transition, with no delay.
  void hold_time() { passes_time_ = false; }
  // Appends the node itself as a successor: cut by a guard, with a clock reset unless `reset` is 0,
  // and with time passing if it `delays`.
  void stay(Constraints guard, int reset, bool delays, Successors& out);
  bool may_delay() { return transitions_.may_delay(); }

  // The valuations in a part of the node that can take no transition, now or later.
  Federation deadlocks(Constraints within);

  bool waits_for_ever() {
    auto is_cap = [](Constraint c) { return c.j() == 0; };
    return std::ranges::none_of(node_.invariant(), is_cap) && transitions_.may_delay();
  }

  Node& node() { return node_; }
  size_t bytes_remembered() const { return target_.bytes_added(); }

  int64_t extra_work = 0;  // What wrappers have spent on the node, in rough nanoseconds.
  int64_t passed = 0;      // Nodes that a wrapper has expanded in passing, for the engine to count.

 private:
  using Rows = std::span<const int32_t>;

  void list(bool folds);
  const Transition& listed(size_t t) {
    return (transitions_.is_folded() ? transitions() : transitions_.all())[t];
  }
  Machine::Result take(const Transition& transition);
  Machine::Result update(Rows rows, Constraints guard);
  Machine::Result move(Rows rows);
  void fire_each(std::span<const Transition> some, size_t number, Successors& out);
  void fire_product(size_t number, Successors& out);
  void fire(int32_t transition, Constraints guard, Successors& out);
  void fire(const Transition& transition, int32_t number, Rows rows, Constraints guard,
            Successors& out);
  void fire_by_code(const Transition& transition, int32_t number, Constraints guard,
                    Successors& out);
  bool update_or_raise(const Transition& transition, Constraints guard);
  const Step& fixed_step(Rows rows, Constraints guard, bool delays, bool is_updated);
  void raise_if_enabled(const Transition& transition, Constraints guard);
  void learn(const Transition& transition, TransitionCache::Move& move);
  void fire_by_priority(Successors& out, int32_t only = -1);
  void append_successors(Constraints guard, int32_t transition, Successors& out);

  const Program& program_;
  Node node_;
  std::vector<FixedEdge> fixed_edges_;
  Transitions transitions_;
  bool listed_ = false, passes_time_ = true;
  Target target_;
  TransitionCache cache_;
  std::vector<CodeMemo::Site> updates_;                                  // By edge.
  std::vector<std::pair<std::pair<int64_t, int64_t>, int32_t>> ranked_;  // By negated priorities.
  Conjunction narrowed_guard_;
  Poller poller_;
  int64_t advance_ = 0;
};

}  // namespace distreach
