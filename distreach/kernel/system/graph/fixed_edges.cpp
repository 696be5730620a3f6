#include "system/graph/fixed_edges.hpp"

#include <set>

namespace distreach {
namespace {

// An invariant that needs code, an urgent channel or a diagonal makes what a transition does to a
// zone depend on more than its edges.
bool steps_depend_on_edges_alone(const Program& program) {
  auto reads_state = [](const schema::Location& at) { return at.invariant || at.urgent_edges; };
  return program.diagonals.empty() && std::ranges::none_of(program.locations, reads_state);
}

// Turns stores into patches, by making them in a state of all zeros and in one of all ones. The
// bits that still differ afterwards are those that the stores leave alone.
std::vector<FixedEdge::Patch> patches(const Node& node, std::span<const FixedCode::Store> stores) {
  size_t words = node.program.options.words;
  std::vector<Word> zeros(words), ones(words, ~Word{0});
  for (auto [slot, value] : stores) {
    node.packing.set(zeros.data(), slot, value);
    node.packing.set(ones.data(), slot, value);
  }
  std::vector<FixedEdge::Patch> result;
  for (size_t word = 0; word < words; ++word) {
    Word kept = zeros[word] ^ ones[word];
    if (kept != ~Word{0}) result.push_back({word, kept, zeros[word]});
  }
  return result;
}

FixedEdge fixed_edge(const Node& node, const schema::Edge& edge) {
  const Program& program = node.program;
  std::optional<FixedCode> update = node.machine.fixed(edge.update, edge.resets_first);
  if (!update) return {};

  FixedEdge result;
  std::set<size_t> clocks(update->resets.begin(), update->resets.end());
  if (edge.source != edge.target) {
    auto note = [&](size_t clock, Profile) { clocks.insert(clock); };
    if (!node.profiles.move(edge.source, edge.target, note)) return {};
    update->stores.push_back(
        {edge.process, edge.target - program.processes[edge.process].first_location});
    result.motion = patches(node, {&update->stores.back(), 1});
  }
  for (size_t clock : clocks) {
    if (!node.profiles.decides(edge.process, clock)) return {};
    Profile before = node.profiles.at(edge.source, clock);
    Profile after = node.profiles.at(edge.target, clock);
    bool reset = std::ranges::count(update->resets, clock);
    if (after.active() && !before.active() && !reset) return {};
    if (before.word() != after.word() || (reset && after.active())) {
      auto word = [&](int place) {
        return after.at(place * !reset).word_with(2 * place + before.active());
      };
      result.changes.push_back({clock, word(0), word(1) - word(0)});
    }
  }
  result.sums = {.computing = update->computes,
                 .frozen = int32_t(program.locations[edge.target].frozen -
                                   program.locations[edge.source].frozen),
                 .changes = int32_t(result.changes.size()),
                 .advance = edge.advance};
  result.patches = patches(node, update->stores);
  return result;
}

}  // namespace

std::vector<FixedEdge> fixed_edges(const Node& node) {
  std::vector<FixedEdge> result(node.program.edges.size());
  if (!steps_depend_on_edges_alone(node.program)) return result;
  for (size_t row = 0; row < result.size(); ++row) {
    result[row] = fixed_edge(node, node.program.edges[row]);
  }
  return result;
}

}  // namespace distreach
