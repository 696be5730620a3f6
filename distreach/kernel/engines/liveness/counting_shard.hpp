// A shard that keeps a node only while a live node leads to it. Each round replaces the live nodes
// by the maximal ones among their successors, which converges to the image fixpoint. It works by
// differences: a node that becomes live is expanded with the key +1, one that dies with -1, and the
// owner of each successor adds these up.
//
// With `eliminates`, each successor counts for the seed that subsumes it, so no other node becomes
// live. That is the elimination step of OWCTY (Cerna and Pelanek). It visits a seed at most twice,
// but a cycle that only subsumption closes survives it. The seeds must be closed under successors.
#pragma once

#include "store/shard.hpp"

namespace distreach {

class CountingShard final : public Shard {
 public:
  CountingShard(const Program& program, Trail& trail)
      : Shard(program.options.words, trail),
        next_round_(program.paths.first_rank),
        keeps_ranks_(program.paths.keeps_ranks),
        eliminates_(program.paths.eliminates) {}

  // A class is the number of a round.
  std::optional<Key> best() override {
    return width(0) ? std::optional(next_round_) : std::nullopt;
  }
  size_t width(Key) const override { return touched_.size() + changed_.size(); }
  void open_class(Key round, int32_t, Subsumption& subsumption) override;

  // A node that arrives as visited is a seed. One that arrives as pending is dead, and its key is
  // its rank. `walk` gives the live and the dead nodes in the same form.
  void store(const Box& box, Subsumption& subsumption, Deferred*) override;
  bool walk(Cursor& at, const HasRoom& has_room, const Visit& visit, Zones&) override;
  void mark(ZonePool& pool) override;

 private:
  // A successor of a node that is live or once was. The placed ones form a forest in which each is
  // subsumed by its parent. The roots are the live nodes, and are the entries of the passed set.
  struct Successor {
    StateId state;
    ZoneId zone;
    uint32_t predecessors = 0, trail = 0;
    uint32_t first_covered = kNone, next_covered = kNone;
    uint32_t seed = kNone;  // The seed that subsumes it, with `eliminates`.
    bool placed = false, live = false, announced = false, touched = false;
  };

  struct Dead {
    StateId state;
    ZoneId zone;
    Key rank;
  };

  uint32_t intern(StateId state, ZoneId zone);
  uint32_t seed_covering(uint32_t id, Subsumption& subsumption);
  void touch(uint32_t id);
  void place(uint32_t id, Subsumption& subsumption);
  void set_live(uint32_t id, bool live);
  void cover(uint32_t id, uint32_t by);
  void unplace(uint32_t id);

  Key next_round_;
  bool keeps_ranks_, eliminates_;
  Buffer<Successor> successors_;
  Index index_;
  Buffer<Dead> dead_;
  std::vector<uint32_t> touched_, changed_, unplaced_;
};

}  // namespace distreach
