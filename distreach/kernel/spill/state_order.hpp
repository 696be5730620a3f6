// The order of the states in a file: by level, and then by hash. A state's level is the sum of its
// locations' weights in the search order. The nodes of one round, and their successors, have few
// levels, so the round needs only a few stretches of each file.
#pragma once

#include <bit>
#include <numeric>

#include "memory/buffer.hpp"
#include "memory/poll.hpp"
#include "system/code/program.hpp"

namespace distreach {

// A numbered state's position has its level in the top byte, and its hash in the rest. Files are
// sorted only by the high half of that, the place.
struct [[gnu::packed]] Positioned {
  Word position;
  uint32_t number = 0;

  uint32_t place() const { return position >> 32; }
  Word hash() const { return position << 8; }
};

class StateOrder {
 public:
  explicit StateOrder(const Program& program) : words_(program.options.words) {
    Word highest = 0;
    for (const schema::Field& field : program.fields) {
      if (field.slot >= program.options.processes) continue;
      auto own = std::span(program.locations)
                     .subspan(program.processes[field.slot].first_location,
                              program.locations_of(field.slot));
      auto [least, most] = std::ranges::minmax(own, {}, &schema::Location::weight);
      if (least.weight == most.weight) continue;
      highest += most.weight - least.weight;
      Term& term = terms_.emplace_back(Term{field, std::vector<uint32_t>(field.mask + 1)});
      for (size_t i = 0; i < term.weights.size() && i + field.low < own.size(); ++i)
        term.weights[i] = own[i + field.low].weight - least.weight;
    }
    scale_ = ~Word{0} / (highest + 1);
  }

  Word position(const Word* state) const {
    Word level = 0;
    for (const auto& [field, weights] : terms_)
      level += weights[state[field.word] >> field.shift & field.mask];
    // States that came back in the order of the index's own hash would pile up in one part of it.
    Word hash = fold_product(hash_words({state, words_}), 0xc2b2ae3d27d4eb4f);
    return level * scale_ >> 56 << 56 | hash >> 8;
  }

  // The numbers below `count`, in the order of their states. They are dealt into buckets first, so
  // that the sort can poll.
  Buffer<Positioned> sorted(size_t count, auto state_of) const {
    int shift = 63 - std::min<int>(std::bit_width(count / 16), 17);
    std::vector<uint32_t> next((~Word{0} >> shift) + 2);
    Poller poller;
    auto for_each_state = [&](auto visit) {
      for (uint32_t i = 0; i < count; ++i, poller.spend(50))
        visit(Positioned{position(state_of(i)), i});
    };
    for_each_state([&](Positioned each) { ++next[(each.position >> shift) + 1]; });
    std::partial_sum(next.begin(), next.end(), next.begin());
    Buffer<Positioned> all;
    all.extend(count);
    for_each_state([&](Positioned each) { all[next[each.position >> shift]++] = each; });
    for (uint32_t begin = 0; uint32_t end : next) {
      std::sort(&all[begin], &all[end], [](auto a, auto b) { return a.position < b.position; });
      poller.spend(50 * (end - std::exchange(begin, end)));
    }
    return all;
  }

 private:
  struct Term {
    schema::Field field;
    std::vector<uint32_t> weights;
  };

  size_t words_;
  std::vector<Term> terms_;
  Word scale_;
};

}  // namespace distreach
