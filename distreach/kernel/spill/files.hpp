// Several sorted files, and the ways of taking records out of them. Each call reads a few megabytes
// at most, so that its caller can free memory in between.
#pragma once

#include "spill/sorted_file.hpp"
#include "spill/state_order.hpp"

namespace distreach {

class Files {
 public:
  using Use = std::function<void(const Record&)>;

  // Some of the sought states, from `first` up to `end`, that have the same place.
  struct Group {
    uint32_t place, first, end;
  };
  // What to read of each file for the first `count` of some sought states.
  struct Lookup {
    struct InFile {
      std::vector<size_t> blocks;
      std::vector<Group> groups;
    };
    size_t count = 0;
    std::vector<InFile> files;
  };

  size_t records() const;
  int64_t best() const;
  size_t width(Key in_class) const;

  void add(std::unique_ptr<SortedFile> file);

  Lookup plan(std::span<const Positioned> sought, size_t most) const;
  // Offers each record that may be for a state of a group. `take` must compare the states in full.
  void look_up(const Lookup& lookup, const std::function<bool(const Record&, Group)>& take);
  // Returns false, having done nothing, once no node waits in the class.
  bool take_waiting(Key in_class, const Use& use);
  void take_first(const Use& use);

  // Shows some more records and leaves them in their files.
  bool show(size_t& file, size_t& block, const Use& use);

  // Merges files if they are many or sparse.
  void compact(Folder& folder, const StateOrder& order, size_t filter_bytes);
  void shrink_filters(size_t most_bytes);

 private:
  void drop_empty();

  std::vector<std::unique_ptr<SortedFile>> files_;
  size_t next_block_ = 0;  // For `take_first`, in the first file.
};

}  // namespace distreach
