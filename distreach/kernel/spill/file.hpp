// A temporary file of words, which is written once from start to end, and then read in stretches.
#pragma once

#include <atomic>
#include <stdexcept>
#include <string>

#include "memory/words.hpp"

namespace distreach {

// After a failed write the search is as it was. After a failed read it lacks nodes.
struct WriteFailure : std::runtime_error {
  using std::runtime_error::runtime_error;
};
struct ReadFailure : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// Where a search keeps its files, and how many bytes have gone each way.
struct Folder {
  std::string path;
  std::atomic<int64_t> written = 0, read = 0;
};

class File {
 public:
  // A search has more files than a process may keep open, so each is open only while it is used.
  class Opened {
   public:
    explicit Opened(const File& file);
    Opened(const Opened&) = delete;
    ~Opened();

    // Asks for a stretch ahead of its `read`, so that the disk can work on many at once.
    void announce(size_t first, size_t count) const;
    void read(size_t first, std::span<Word> into) const;

   private:
    Folder& folder_;
    int descriptor_;
  };

  explicit File(Folder& folder);
  File(const File&) = delete;
  ~File();

  void append(Words words);
  // Must follow the last `append`. Some file systems report a full disk only now.
  void finish();

 private:
  Folder& folder_;
  std::string path_;
  int descriptor_;
};

}  // namespace distreach
