#include "graph/fixed_edges.hpp"

#include <set>

namespace distreach {
namespace {

// Coded invariants, urgent channels and diagonals make a step depend on more than its edges.
bool steps_depend_on_edges_alone(const Program& program) {
  auto reads_state = [](const Program::Location& at) { return at.invariant || at.urgent_edges; };
  return program.diagonals.empty() && std::ranges::none_of(program.locations, reads_state);
}

std::vector<FixedEdge::Patch> patches(const Node& node, std::span<const FixedCode::Store> stores) {
  std::vector<FixedEdge::Patch> result;
  for (auto [slot, value] : stores) {
    const Program::Field& field = node.packing.field(slot);
    auto patch = std::ranges::find(result, size_t(field.word), &FixedEdge::Patch::word);
    if (patch == result.end()) patch = result.insert(patch, {size_t(field.word), ~Word{0}, 0});
    Word bits = Word(field.mask) << field.shift;
    patch->kept &= ~bits;
    patch->set = (patch->set & ~bits) | (Word(value - field.low) << field.shift & bits);
  }
  return result;
}

FixedEdge fixed_edge(const Node& node, const Program::Edge& edge) {
  const Program& program = node.program;
  std::optional<FixedCode> update = node.machine.fixed(edge.update);
  if (!update) return {};

  FixedEdge result;
  std::set<size_t> clocks(update->resets.begin(), update->resets.end());
  if (edge.source != edge.target) {
    auto note = [&](size_t clock, Profile) { clocks.insert(clock); };
    if (!node.profiles.move(edge.source, edge.target, note)) return {};
    update->stores.push_back(
        {edge.process, edge.target - program.processes[edge.process].first_location});
  }
  for (size_t clock : clocks) {
    if (!node.profiles.decides(edge.process, clock)) return {};
    Profile before = node.profiles.at(edge.source, clock);
    Profile after = node.profiles.at(edge.target, clock);
    bool reset = std::ranges::count(update->resets, clock);
    if (after.active() && !before.active() && !reset) return {};
    if (before.word() != after.word() || (reset && after.active())) {
      result.changes.push_back({uint32_t(clock), before.active(), reset, after});
    }
  }
  result.is_fixed = true;
  result.frozen = program.locations[edge.target].frozen - program.locations[edge.source].frozen;
  result.advance = edge.advance;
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
