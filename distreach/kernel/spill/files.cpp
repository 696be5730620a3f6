#include "spill/files.hpp"

namespace distreach {
namespace {

constexpr size_t kPieceWords = size_t{1} << 18, kShownWords = size_t{1} << 14;
constexpr size_t kMostFiles = 16;

// A file's records one at a time, for a merge.
class RecordStream {
 public:
  explicit RecordStream(SortedFile& file) : file_(&file) { fill(); }

  bool is_over() const { return at_ == words_.size(); }
  Record front() const { return Record(&words_[at_]); }
  void pop() {
    at_ += front().words().size();
    fill();
  }

 private:
  void fill() {
    while (is_over() && block_ < file_->blocks()) {
      words_.resize(at_ = 0);
      block_ = file_->read_from(block_, 4 * kShownWords, [&](const Record& record) {
        words_.insert(words_.end(), record.words().begin(), record.words().end());
        return false;
      });
    }
  }

  SortedFile* file_;
  std::vector<Word> words_;
  size_t at_ = 0, block_ = 0;
};

}  // namespace

size_t Files::records() const {
  size_t sum = 0;
  for (const auto& file : files_) sum += file->records();
  return sum;
}

int64_t Files::best() const {
  int64_t best = kNoClass;
  for (const auto& file : files_) best = std::min(best, file->best());
  return best;
}

size_t Files::width(Key in_class) const {
  size_t sum = 0;
  for (const auto& file : files_) sum += file->width(in_class);
  return sum;
}

void Files::add(std::unique_ptr<SortedFile> file) {
  if (file->records()) files_.push_back(std::move(file));
}

void Files::drop_empty() {
  std::erase_if(files_, [](const auto& file) { return !file->records(); });
}

Files::Lookup Files::plan(std::span<const Positioned> sought, size_t most) const {
  Lookup lookup{0, std::vector<Lookup::InFile>(files_.size())};
  size_t& end = lookup.count;
  for (size_t words = 0; end < std::min(sought.size(), most) && words < kPieceWords;) {
    size_t first = end;
    uint32_t place = sought[first].place();
    while (end < sought.size() && sought[end].place() == place) ++end;
    // Nearly always, the states with one place are all the same.
    bool is_one = sought[first].position == sought[end - 1].position;
    std::span distinct = sought.subspan(first, is_one ? 1 : end - first);
    for (size_t i = 0; i < files_.size(); ++i) {
      const SortedFile& file = *files_[i];
      auto may_be_there = [&](Positioned each) { return file.filter.may_hold(each.hash()); };
      if (std::ranges::none_of(distinct, may_be_there)) continue;
      auto& [blocks, groups] = lookup.files[i];
      std::optional<size_t> block = file.block_of(place, blocks.empty() ? 0 : blocks.back());
      if (!block) continue;
      groups.push_back({place, uint32_t(first), uint32_t(end)});
      if (!blocks.empty() && blocks.back() == block) continue;
      blocks.push_back(*block);
      words += file.words_in(*block);
    }
  }
  return lookup;
}

void Files::look_up(const Lookup& lookup, const std::function<bool(const Record&, Group)>& take) {
  for (size_t i = 0; i < files_.size(); ++i) {
    auto group = lookup.files[i].groups.begin(), end = lookup.files[i].groups.end();
    files_[i]->read(lookup.files[i].blocks, [&](const Record& record) {
      while (group != end && group->place < record.place()) ++group;
      return group != end && group->place == record.place() && take(record, *group);
    });
  }
  drop_empty();
}

bool Files::take_waiting(Key in_class, const Use& use) {
  auto file = std::ranges::find_if(files_, [&](auto& each) { return each->width(in_class); });
  if (file == files_.end()) return false;
  std::vector<size_t> blocks;
  for (size_t block = 0, words = 0; block < (*file)->blocks() && words < kPieceWords; ++block) {
    if ((*file)->best_in(block) > in_class) continue;
    words += (*file)->words_in(block);
    blocks.push_back(block);
  }
  (*file)->read(blocks, [&](const Record& record) {
    if (record.best() > in_class) return false;
    use(record);
    return true;
  });
  drop_empty();
  return true;
}

void Files::take_first(const Use& use) {
  SortedFile& file = *files_.front();
  next_block_ = file.read_from(next_block_, kPieceWords / 4,
                               [&](const Record& record) { return use(record), true; });
  if (!file.records()) next_block_ = 0;
  drop_empty();
}

bool Files::show(size_t& file, size_t& block, const Use& use) {
  if (file == files_.size()) return false;
  block = files_[file]->read_from(block, kShownWords,
                                  [&](const Record& record) { return use(record), false; });
  if (block == files_[file]->blocks()) {
    block = 0;
    ++file;
  }
  return true;
}

// The old files stand until the new one is complete, so a failure or a stop loses nothing.
void Files::compact(Folder& folder, const StateOrder& order, size_t filter_bytes) {
  std::ranges::sort(files_, {}, [](auto& file) { return file->is_sparse() ? 0 : file->words(); });
  size_t count = files_.size() > kMostFiles
                     ? kMostFiles / 2
                     : std::ranges::count_if(files_, [](auto& file) { return file->is_sparse(); });
  if (!count) return;
  size_t merged = 0;
  std::vector<RecordStream> streams;
  for (const auto& file : std::span(files_).first(count)) {
    merged += file->records();
    streams.emplace_back(*file);
  }
  auto made = std::make_unique<SortedFile>(
      folder, Filter(merged, filter_bytes * (double(merged) / records())));
  while (!streams.empty()) {
    auto next = std::ranges::min_element(streams, {}, [](auto& it) { return it.front().place(); });
    made->add(next->front());
    made->filter.add(Positioned{order.position(next->front().state())}.hash());
    next->pop();
    if (next->is_over()) streams.erase(next);
  }
  made->finish();
  files_.erase(files_.begin(), files_.begin() + count);
  add(std::move(made));
}

// The filter with the most bits for each of its states gives way first.
void Files::shrink_filters(size_t most_bytes) {
  size_t bytes = 0;
  for (const auto& file : files_) bytes += file->filter.bytes();
  auto spare = [](auto& file) { return (file->filter.bytes() - 8.0) / (file->records() + 1); };
  while (bytes > std::max(most_bytes, sizeof(Word) * files_.size())) {
    Filter& filter = (*std::ranges::max_element(files_, {}, spare))->filter;
    filter.halve();
    bytes -= filter.bytes();
  }
}

}  // namespace distreach
