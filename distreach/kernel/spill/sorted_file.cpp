#include "spill/sorted_file.hpp"

namespace distreach {
namespace {

// Blocks grow with the file, so that their list stays small.
constexpr size_t kBlockWords = 512, kBlocksPerGrowth = 16384;
constexpr size_t kTransferWords = 32768;

}  // namespace

// Records with the same place stay in one block.
void SortedFile::add(const Record& record) {
  size_t full = kBlockWords * (1 + blocks_.size() / kBlocksPerGrowth);
  if (record.place() != last_place_ && words_ - blocks_.back().start >= full) close_block();
  Block& block = blocks_.back();
  if (words_ == block.start) block.first_place = record.place();
  block.best = std::min(block.best, record.best());
  if (record.best() != kNoClass) ++waiting_[record.best()];
  last_place_ = record.place();
  ++records_;
  words_ += record.words().size();
  size_t size = unwritten_.size();
  unwritten_.resize(size + record.words().size());
  std::memcpy(&unwritten_[size], record.words().data(), record.words().size_bytes());
}

void SortedFile::close_block() {
  blocks_.back().checksum = hash_words(Words(unwritten_).last(words_ - blocks_.back().start));
  blocks_.push_back({.start = words_, .first_record = records_});
  if (unwritten_.size() < kTransferWords) return;
  file_.append(unwritten_);
  unwritten_.clear();
  Polling::poll();
}

void SortedFile::finish() {
  if (words_ > blocks_.back().start) close_block();
  file_.append(std::exchange(unwritten_, {}));
  file_.finish();
  blocks_.shrink_to_fit();
  taken_.resize(records_);
}

size_t SortedFile::width(Key in_class) const {
  auto found = waiting_.find(in_class);
  return found == waiting_.end() ? 0 : found->second;
}

std::optional<size_t> SortedFile::block_of(uint32_t place, size_t from) const {
  if (place < first_place(0) || place > last_place_) return std::nullopt;
  if (from + 1 == blocks() || place < first_place(from + 1)) return from;
  auto later = std::span(blocks_).subspan(from, blocks() - from);
  return from + (std::ranges::upper_bound(later, place, {}, &Block::first_place) - later.begin()) -
         1;
}

// Neighbouring blocks are read together.
void SortedFile::read(std::span<const size_t> blocks, const Take& take) {
  if (blocks.empty()) return;
  auto for_each_stretch = [&](auto visit) {
    for (size_t i = 0; i < blocks.size();) {
      size_t first = blocks[i], end = first, start = blocks_[first].start;
      for (; i < blocks.size() && blocks[i] == end && blocks_[end].start - start < kTransferWords;
           ++i) {
        ++end;
      }
      visit(first, end, start, blocks_[end].start - start);
    }
  };
  File::Opened opened(file_);
  for_each_stretch(
      [&](size_t, size_t, size_t start, size_t size) { opened.announce(start, size); });
  Buffer<Word> buffer;
  for_each_stretch([&](size_t first, size_t end, size_t start, size_t size) {
    buffer.truncate(0);
    opened.read(start, {buffer.extend(size), size});
    for (size_t block = first; block < end; ++block)
      offer(block, {&buffer[blocks_[block].start - start], words_in(block)}, take);
  });
}

size_t SortedFile::read_from(size_t block, size_t words, const Take& take) {
  std::vector<size_t> wanted;
  for (size_t sum = 0; block < blocks() && sum < words; sum += words_in(block++))
    wanted.push_back(block);
  read(wanted, take);
  return block;
}

void SortedFile::offer(size_t block, Words words, const Take& take) {
  if (hash_words(words) != blocks_[block].checksum) throw ReadFailure("a file has been damaged");
  int64_t best = kNoClass;
  for (size_t number = blocks_[block].first_record; !words.empty(); ++number) {
    Record record(words.data());
    words = words.subspan(record.words().size());
    if (taken_[number]) continue;
    if (!take(record)) {
      best = std::min(best, record.best());
      continue;
    }
    taken_[number] = true;
    --records_;
    words_ -= record.words().size();
    if (record.best() != kNoClass && !--waiting_[record.best()]) waiting_.erase(record.best());
  }
  blocks_[block].best = best;
}

}  // namespace distreach
