// A clock's profile in a vector of locations is its L and U bounds and its constant invariant
// there.
#pragma once

#include <algorithm>

#include "system/code/program.hpp"
#include "zones/dbm.hpp"

namespace distreach {

// A profile in one word: positions in the program's tables for L, U and the invariant, and the
// clock's position in a zone. A clock is active if any of the first three is not 0.
class Profile {
 public:
  static constexpr int kNowhere = 0xfff;
  static_assert(schema::kConstantBits == 13);

  Profile(Word lower = 0, Word upper = 0, Word cap = 0, Word position = kNowhere)
      : word_(lower << 38 | upper << 25 | cap << 12 | position) {}

  size_t lower() const { return word_ >> 38; }
  size_t upper() const { return word_ >> 25 & 0x1fff; }
  size_t cap() const { return word_ >> 12 & 0x1fff; }
  int position() const { return word_ & kNowhere; }
  bool active() const { return word_ > kNowhere; }
  Word word() const { return word_; }
  Word word_with(Word thirteen_bits) const { return thirteen_bits << 51 | word_; }

  Profile at(int position) const { return {0, 0, 0, word_ >> 12 << 12 | position}; }
  Profile merged(Profile other) const {
    return {std::max(lower(), other.lower()), std::max(upper(), other.upper()),
            std::max(cap(), other.cap()), Word(position())};
  }

 private:
  Word word_;
};

class Profiles {
 public:
  explicit Profiles(const Program& program)
      : program_(program),
        everywhere_(program.options.clocks + 1),
        locals_(program.locations.size()),
        users_(everywhere_.size(), kNobody) {
    for (const schema::ClockBound& row : program.clock_bounds) {
      Profile profile(row.lower, row.upper, row.cap);
      if (row.location < 0) {
        everywhere_[row.clock] = profile;
        continue;
      }
      locals_[row.location].entries.push_back({size_t(row.clock), profile});
      int64_t process = program.locations[row.location].process;
      int64_t& user = users_[row.clock];
      user = user == kNobody || user == process ? process : kSeveral;
    }
    for (Local& local : locals_) {
      for (Entry& entry : local.entries) {
        entry.profile = entry.profile.merged(everywhere_[entry.clock]);
        local.shares |= users_[entry.clock] == kSeveral;
      }
    }
    tabulate();
  }

  // Sets every clock's profile, but not its position, from the locations in memory.
  void compute(const int32_t* memory, std::span<Profile> clocks) const {
    const Profile* table = table_.data();
    for (auto [c, process, first] : tabulated_) {
      clocks[c] = table[first + memory[process]].at(clocks[c].position());
    }
    for (size_t c : other_clocks_) clocks[c] = everywhere_[c].at(clocks[c].position());
    for (size_t p : other_processes_) {
      const Local& local = locals_[program_.processes[p].first_location + memory[p]];
      for (auto [c, profile] : local.entries) {
        clocks[c] = local.shares ? clocks[c].merged(profile) : profile.at(clocks[c].position());
      }
    }
  }

  // Calls `set(clock, profile)` for the clocks that one process's move can change. Returns false if
  // other processes bound one of them too, so that all profiles must be computed anew.
  template <class Set>
  bool move(size_t from, size_t to, Set set) const {
    if (locals_[from].shares || locals_[to].shares) return false;
    for (auto [c, profile] : locals_[from].entries) set(c, everywhere_[c]);
    for (auto [c, profile] : locals_[to].entries) set(c, profile);
    return true;
  }

  // Whether no other process bounds the clock, so that `at` gives its profile.
  bool decides(int64_t process, size_t clock) const {
    return users_[clock] == process || users_[clock] == kNobody;
  }

  Profile at(size_t location, size_t clock) const {
    auto entry = std::ranges::find(locals_[location].entries, clock, &Entry::clock);
    return entry == locals_[location].entries.end() ? everywhere_[clock] : entry->profile;
  }

  ClockBounds bounds(Profile profile) const {
    return {program_.constants[profile.lower()], program_.constants[profile.upper()]};
  }

 private:
  static constexpr int64_t kNobody = -1, kSeveral = -2;

  struct Entry {
    size_t clock;
    Profile profile;
  };

  // The profiles that one location gives, and whether another process bounds any of those clocks.
  struct Local {
    std::vector<Entry> entries;
    bool shares = false;
  };

  // A clock whose profile is in `table_`, from `first` on, by the location of one process.
  struct Tabulated {
    size_t clock, process, first;
  };

  // A table takes no branch that depends on the state. A clock gets one unless several processes
  // bound it, or the table would be long and nearly empty.
  void tabulate() {
    std::vector<size_t> rows(users_.size()), firsts(users_.size(), SIZE_MAX);
    for (const schema::ClockBound& row : program_.clock_bounds) ++rows[row.clock];
    for (size_t c = 0; c < users_.size(); ++c) {
      if (users_[c] < 0 || program_.locations_of(users_[c]) > 64 * rows[c]) {
        other_clocks_.push_back(c);
        continue;
      }
      tabulated_.push_back({c, size_t(users_[c]), firsts[c] = table_.size()});
      table_.resize(table_.size() + program_.locations_of(users_[c]), everywhere_[c]);
    }
    for (size_t at = 0; at < locals_.size(); ++at) {
      size_t p = program_.locations[at].process;
      for (auto [c, profile] : locals_[at].entries) {
        if (firsts[c] != SIZE_MAX) {
          table_[firsts[c] + at - program_.processes[p].first_location] = profile;
        } else if (other_processes_.empty() || other_processes_.back() != p) {
          other_processes_.push_back(p);
        }
      }
    }
  }

  const Program& program_;
  std::vector<Profile> everywhere_;
  std::vector<Local> locals_;
  std::vector<int64_t> users_;  // The process that bounds each clock.
  std::vector<Tabulated> tabulated_;
  std::vector<Profile> table_;
  std::vector<size_t> other_clocks_, other_processes_;  // Those without a table, and their users.
};

}  // namespace distreach
