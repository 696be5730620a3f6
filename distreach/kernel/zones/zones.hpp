// One thread's zone operations, by id. This interface hides the integer width and the vector
// instructions.
#pragma once

#include <memory>
#include <string>

#include "memory/malformed.hpp"
#include "memory/poll.hpp"
#include "zones/dbm.hpp"
#include "zones/pool.hpp"
#include "zones/summaries.hpp"

namespace distreach {

// All that a transition does to a zone. The guard speaks of the source zone's clocks, and the
// rest of the target's.
struct Step {
  Conjunction guard;
  std::vector<int> sources;
  Conjunction shifts;  // Adds the constant of each bound to its clock i.
  Conjunction invariant;
  Conjunction caps;  // The invariant's constant upper bounds.
  bool delays = false;
  std::vector<ClockBounds> bounds;
  Conjunction diagonals;
};

class Zones {
 public:
  // `vectors` is one of `variants()`, or empty for the best.
  static std::unique_ptr<Zones> create(ZonePool& pool, int bits, const std::string& vectors);
  static std::vector<std::string> variants();
  Zones(ZonePool& pool, size_t bound_bytes) : pool_(pool), bound_bytes_(bound_bytes) {}
  virtual ~Zones() = default;

  ZonePool& pool() { return pool_; }
  size_t bytes_added() const { return lease_.room.bytes_added; }
  const ZonePool::Header& header(ZoneId zone) const { return pool_.header(zone); }

  // Zones that come from a file or a peer may not fit the state that they come with.
  void require_dimension(ZoneId zone, size_t dimension) const {
    if (header(zone).dimension != dimension) reject_dimension();
  }

  // Interns a closed matrix given as unpadded bytes, after checking that it is well formed.
  virtual ZoneId import(const void* matrix, int dimension, bool halved) = 0;
  // Appends a matrix in that form, as it is stored.
  virtual void write(ZoneId zone, std::vector<uint8_t>& out) = 0;
  virtual ZoneId universe(int dimension) = 0;

  // How many clocks have a finite bound on their difference with another.
  virtual int tied(ZoneId zone) const = 0;
  // The whole matrix, row by row.
  virtual void entries(ZoneId zone, std::vector<Bound>& out) const = 0;
  // Clock i of the result is clock `sources[i]` of the zone. It overwrites the scratch copy.
  virtual ZoneId reordered(ZoneId zone, std::span<const int> sources) = 0;

  Inclusion compare(ZoneId a, ZoneId b) const {
    require_dimension(b, header(a).dimension);
    size_t n = header(a).dimension;
    // Small matrices of bytes take less time to compare than a call to the vector variant does.
    if (bound_bytes_ > 2 || n > 8 || !header(a).halved || !header(b).halved)
      return compare_matrices(a, b);
    return Dbm<int8_t, 16>::compare(stored<int8_t>(a), stored<int8_t>(b), n * n);
  }
  virtual Inclusion compare_alu(ZoneId a, ZoneId b, std::span<const ClockBounds>) const = 0;

  // True only if no valuation of the zone satisfies all constraints, judging each on its own.
  [[gnu::always_inline]] bool rules_out(ZoneId zone, Constraints constraints) const {
    size_t bytes = bound_bytes_ >> header(zone).halved;
    return bytes == 1   ? excludes_any<int8_t>(zone, constraints)
           : bytes == 2 ? excludes_any<int16_t>(zone, constraints)
           : bytes == 4 ? excludes_any<int32_t>(zone, constraints)
                        : excludes_any<int64_t>(zone, constraints);
  }

  virtual uint64_t summary(ZoneId zone, const Thresholds& thresholds) const = 0;
  virtual Summaries::Places comparable_before(const Summaries& list, Summaries::Values values,
                                              size_t block, uint64_t summary) const = 0;
  virtual Thresholds fit_thresholds(std::span<const ZoneId> sample) const = 0;

  // Makes a zone, within an invariant, the source of the calls below. Those may poll.
  virtual void focus(ZoneId zone, Constraints invariant) = 0;
  // Appends the extrapolated successors: at most one, unless diagonals split it.
  virtual void successors(const Step& step, std::vector<ZoneId>& out) = 0;

  // Starts a scratch copy of the source within the constraints. False if that is empty.
  virtual bool narrow(Constraints constraints) = 0;
  virtual bool narrow_further(Constraint constraint) = 0;
  virtual Bound narrowed(int i, int j) const = 0;

 protected:
  virtual Inclusion compare_matrices(ZoneId a, ZoneId b) const = 0;

  ZonePool& pool_;
  ZonePool::Lease lease_;
  Poller poller_;

 private:
  template <class Stored>
  const Stored* stored(ZoneId zone) const {
    return reinterpret_cast<const Stored*>(pool_.matrix(zone));
  }

  template <class Stored>
  bool excludes_any(ZoneId zone, Constraints constraints) const {
    const Stored* matrix = stored<Stored>(zone);
    size_t n = header(zone).dimension;
    for (Constraint c : constraints) {
      Stored opposite = matrix[c.j() * n + c.i()];
      if (opposite <= 1 - c.bound() && opposite != kUnbounded<Stored>) return true;
    }
    return false;
  }

  [[noreturn, gnu::noinline]] static void reject_dimension() {
    throw Malformed("a zone does not fit its discrete state");
  }

  size_t bound_bytes_;
};

}  // namespace distreach
