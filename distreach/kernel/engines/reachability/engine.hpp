// Forward reachability with subsumption: each node is shown to the observers, and then expanded.
#pragma once

#include "runtime/expander.hpp"
#include "spill/spilling.hpp"
#include "store/merging.hpp"

namespace distreach {

class ReachabilityExpander final : public Expander {
 public:
  explicit ReachabilityExpander(const Context& context)
      : Expander(context, context.program.options.discipline) {}

 private:
  void expand(bool cached, int64_t trail_id) override {
    found |= observers.observe(trail_id);
    if (!observers.all_retired() || program.options.provisional) system->expand(successors, cached);
  }
};

template <class InMemory>
std::unique_ptr<Shard> spilling_if_asked(const Engine::ShardContext& context, auto&&... arguments) {
  if (context.spilling.folder.path.empty()) return std::make_unique<InMemory>(arguments...);
  return std::make_unique<Spilling<InMemory>>(context.program, context.spilling, arguments...);
}

inline std::unique_ptr<Shard> reachability_shard(const Engine::ShardContext& context) {
  const auto& [program, trail, sequential, spilling] = context;
  if (program.options.merging != schema::Merging::kNone) {
    return spilling_if_asked<MergingShard>(context, program, trail);
  }
  return spilling_if_asked<PassedWaiting>(context, program.options, trail, sequential, false);
}

inline Engine reachability_engine(const Program& program) {
  return {.make_shard = reachability_shard,
          .make_expander =
              [](const Expander::Context& context) {
                return std::make_unique<ReachabilityExpander>(context);
              },
          .is_ranked = program.options.discipline == schema::Discipline::kRanked};
}

}  // namespace distreach
