// Nodes into and out of a search, for checkpoints, certificates and partitions. `_native.pyi`
// documents the calls.
#pragma once

#include "runtime/disk.hpp"

namespace distreach {

struct Transfer {
  // Calls `take(node, expander, boxes)` with each node, on all threads.
  void read(const std::vector<BatchView>& batches, auto take) const {
    if (state.exchange.far()) throw std::logic_error("nodes are still on their way");
    Disk{state}.prepare();
    state.threads.for_each(state.threads.size(), batches.size(), [&](size_t thread, size_t i) {
      Outboxes& boxes = state.exchange.sender(thread);
      Expander& own = state.expander(thread);
      BatchReader(state.program.options).read(batches[i], *own.zones, [&](const Arrival& node) {
        take(node, own, boxes);
      });
    });
    state.exchange.survey();
  }

  void load(const std::vector<BatchView>& batches) const {
    read(batches, [](const Arrival& node, Expander&, Outboxes& boxes) { boxes.route(node); });
  }

  std::vector<Batch> export_some(bool restart) const;
  std::vector<uint32_t> sample(size_t count, double seconds) const;
  Batch sample_nodes(size_t count, size_t bytes) const;

  SearchState& state;
};

// A row for each node of a batch in each table.
struct Description {
  std::vector<int32_t> cells;
  std::vector<int64_t> lower, upper;
};

Description describe(const Program& program, const BatchView& batch);

}  // namespace distreach
