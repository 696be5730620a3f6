// Zones that stay in memory although their nodes are in files, which then name them by id. In many
// models a few zones serve most nodes, and would otherwise be most of each file.
#pragma once

#include "zones/zones.hpp"

namespace distreach {

class KeptZones {
 public:
  // Must come before each spill, since the ids of freed zones have been used for others.
  void restart(const ZonePool& pool, size_t most_bytes) {
    uses_.resize(pool.ids());
    std::ranges::replace_if(uses_, [](uint8_t uses) { return uses != kKept; }, 0);
    most_bytes_ = most_bytes;
  }

  // Counts one more node with this zone, and says whether the zone is kept from now on. Many
  // threads may ask at once. A count that is lost between them only puts that off.
  bool keeps(ZoneId zone, const ZonePool& pool) {
    uint8_t uses = __atomic_load_n(&uses_[zone], __ATOMIC_RELAXED);
    if (uses == kKept) return true;
    if (uses + 1 == kKept && bytes_ >= most_bytes_) return false;
    if (!__atomic_compare_exchange_n(&uses_[zone], &uses, uses + 1, false, __ATOMIC_RELAXED,
                                     __ATOMIC_RELAXED) ||
        uses + 1 < kKept) {
      return false;
    }
    bytes_ += pool.bytes(zone);
    return true;
  }

  void mark(ZonePool& pool) const {
    for (ZoneId zone = 0; zone < uses_.size(); ++zone) {
      if (uses_[zone] == kKept) pool.mark(zone);
    }
  }

 private:
  static constexpr uint8_t kKept = 8;

  std::vector<uint8_t> uses_;
  size_t most_bytes_ = 0;
  std::atomic<size_t> bytes_ = 0;
};

}  // namespace distreach
