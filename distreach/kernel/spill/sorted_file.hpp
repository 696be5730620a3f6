// Records in the order of their places, in blocks. Memory holds the first place and the checksum of
// each block, a filter, and a bit for each record that says whether it has been taken out.
#pragma once

#include <functional>

#include "spill/file.hpp"
#include "spill/filter.hpp"
#include "spill/record.hpp"

namespace distreach {

class SortedFile {
 public:
  // Returns whether the record is taken out of the file.
  using Take = std::function<bool(const Record&)>;

  SortedFile(Folder& folder, Filter filter) : filter(std::move(filter)), file_(folder) {}

  void add(const Record& record);
  // Must follow the last `add`.
  void finish();

  size_t records() const { return records_; }
  size_t words() const { return words_; }
  // Whether most of the file is records that have been taken out.
  bool is_sparse() const { return 2 * words_ < blocks_.back().start; }
  // The lowest class in which a node waits, and how many records have a given one as their lowest.
  int64_t best() const { return waiting_.empty() ? kNoClass : waiting_.begin()->first; }
  size_t width(Key in_class) const;

  size_t blocks() const { return blocks_.size() - 1; }
  size_t words_in(size_t block) const { return blocks_[block + 1].start - blocks_[block].start; }
  uint32_t first_place(size_t block) const { return blocks_[block].first_place; }
  int64_t best_in(size_t block) const { return blocks_[block].best; }
  // The one block that may hold a place, if any. It is not before the block `from`.
  std::optional<size_t> block_of(uint32_t place, size_t from) const;

  // Offers the records that are left in some blocks, whose numbers must ascend.
  void read(std::span<const size_t> blocks, const Take& take);
  // The same for the next blocks from that one on, up to about so many words. Returns the block
  // after them.
  size_t read_from(size_t block, size_t words, const Take& take);

  Filter filter;

 private:
  struct Block {
    uint32_t first_place = 0;
    int64_t best = kNoClass;
    size_t start = 0, first_record = 0;
    Word checksum = 0;
  };

  void close_block();
  void offer(size_t block, Words words, const Take& take);

  File file_;
  std::vector<Block> blocks_{1};  // The last one is empty, once the file is finished.
  std::vector<Word> unwritten_;
  std::vector<bool> taken_;
  std::map<int64_t, size_t> waiting_;  // The records that are left, by their best class.
  size_t records_ = 0, words_ = 0;     // Of those that are left.
  uint32_t last_place_ = 0;
};

}  // namespace distreach
