// The transitions of one synchronisation in which several processes each choose among fixed edges.
// There is one for every combination, and neighbours differ in their last few choices. So they are
// not listed, but built up a choice at a time.
#pragma once

#include "system/graph/fixed_edges.hpp"

namespace distreach {

class Product {
 public:
  struct Combination {
    size_t number;  // In the order of the list, where the last party's choice changes fastest.
    std::span<const int32_t> rows;
    const Word* state;
    int64_t advance, frozen;
    // A word for the caller to fill, the guard, and then the changes in the order of their clocks.
    std::span<Word> key;
    Constraints guard;
  };

  Product(const Node& node, const std::vector<FixedEdge>& edges) : node_(node), edges_(edges) {}

  // How many transitions there are.
  size_t size() const { return size_; }

  void clear() {
    factors_.clear();
    ends_.assign(1, 0);
    guards_.clear();
    size_ = changes_ = least_clock_ = next_clock_ = 0;
  }

  // Gives the open party another edge. Returns false if that needs code, or if it changes a clock
  // that does not come after those of the earlier parties.
  bool add(int32_t row, Constraints guard) {
    const FixedEdge& edge = edges_[row];
    if (edge.sums.unfixed || edge.sums.computing) return false;
    for (const FixedEdge::Change& change : edge.changes) {
      if (change.clock < least_clock_) return false;
      next_clock_ = std::max(next_clock_, change.clock + 1);
    }
    changes_ += edge.changes.size();
    factors_.push_back({&edge, row, uint32_t(guards_.size()), uint32_t(guard.size())});
    for (Constraint c : guard) guards_.push_back(c);
    return true;
  }

  void close_party() {
    size_ = std::max<size_t>(size_, 1) * (factors_.size() - ends_.back());
    ends_.push_back(factors_.size());
    least_clock_ = next_clock_;
  }

  // Visits the combinations with no edge whose guard the node's zone rules out.
  void for_each(auto visit) {
    for (Factor& factor : factors_) factor.is_possible = !node_.rules_out(guard(factor));
    rows_.resize(ends_.size() - 1);
    states_.resize(ends_.size() * node_.state.size());
    copy_words(node_.state, states_.data());
    key_.resize(1 + guards_.size() + changes_);
    Word* middle = key_.data() + 1 + guards_.size();
    choose(0, 0, 0, 0, middle, middle, visit);
  }

 private:
  struct Factor {
    const FixedEdge* edge;
    int32_t row;
    uint32_t guard_begin, guard_size;
    bool is_possible = true;
  };

  Constraints guard(const Factor& factor) const {
    return {guards_.data() + factor.guard_begin, factor.guard_size};
  }

  // The key grows from its middle: guards towards the front, and changes towards the back.
  void choose(size_t party, size_t number, int64_t advance, int64_t frozen, Word* front, Word* back,
              auto& visit) {
    size_t words = node_.state.size();
    std::span factors(factors_.data() + ends_[party], factors_.data() + ends_[party + 1]);
    Word* state = &states_[(party + 1) * words];
    number *= factors.size();
    for (const Factor& factor : factors) {
      size_t own = number++;
      if (!factor.is_possible) continue;
      const FixedEdge& edge = *factor.edge;
      rows_[party] = factor.row;
      copy_words({state - words, words}, state);
      for (auto [word, kept, set] : edge.patches) state[word] = (state[word] & kept) | set;
      Word *first = front, *last = back;
      for (Constraint c : guard(factor)) *--first = c.word();
      for (const FixedEdge::Change& change : edge.changes)
        *last++ = change.word(node_.places.data());
      int64_t advanced = advance + edge.sums.advance, stopped = frozen + edge.sums.frozen;
      if (party + 1 < rows_.size()) {
        choose(party + 1, own, advanced, stopped, first, last, visit);
        continue;
      }
      Constraints all(reinterpret_cast<const Constraint*>(first),
                      key_.data() + 1 + guards_.size() - first);
      visit(Combination{own, rows_, state, advanced, stopped, {first - 1, last}, all});
    }
  }

  const Node& node_;
  const std::vector<FixedEdge>& edges_;
  std::vector<Factor> factors_;
  std::vector<size_t> ends_;  // Of each party's factors, after a 0.
  Conjunction guards_;
  size_t size_ = 0, changes_ = 0;
  size_t least_clock_ = 0,
         next_clock_ = 0;  // That the open party may change, and the one after it.
  std::vector<int32_t> rows_;
  std::vector<Word> states_, key_;  // The state before each party's edge, and after the last.
};

}  // namespace distreach
