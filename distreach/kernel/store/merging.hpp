// Passed and waiting sets that put a state's zones together when a class opens: those whose union
// is convex (Ben Salah, Bozga and Maler), or under `hull` all of them. See docs/merging.md.
//
// What is merged depends only on the zones that the state holds and on their keys. So it is the
// same on any number of workers, and after the nodes have been moved or saved.
#pragma once

#include "store/hulls.hpp"
#include "store/passed_waiting.hpp"

namespace distreach {

class MergingShard : public PassedWaiting {
 public:
  MergingShard(const Program& program, Trail& trail);

 protected:
  void take_class(Key in_class, Subsumption& subsumption) override;
  void forget_nodes() override;

 private:
  struct Recorded {
    StateId state;
    ZoneId zone;
    uint32_t trail;
  };

  void note_trail(StateId state, ZoneId zone, uint32_t trail) override;
  uint32_t find_recorded(StateId state, ZoneId zone);

  void find_fragmented(Key in_class);
  void merge(StateId state, Key in_class, Subsumption& subsumption);
  ZoneId convex_union(Zones& zones, std::vector<ZoneId>& parts);
  Origin origin_of(StateId state, std::span<const ZoneId> parts);

  const Program& program_;
  Cover cover_;
  std::vector<StateId> fragmented_;
  std::vector<ZoneId> all_, own_;
  std::vector<Word> failures_;  // Hashes of sets of zones that were not merged.
  Buffer<Recorded> recorded_;   // The trail positions of stored nodes, if there is a trail.
  Index recorded_index_;
};

}  // namespace distreach
