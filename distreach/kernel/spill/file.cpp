#include "spill/file.hpp"

#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include <system_error>
#include <utility>

namespace distreach {
namespace {

std::string last_system_error() { return std::generic_category().message(errno); }

}  // namespace

File::File(Folder& folder)
    : folder_(folder),
      path_(folder.path + "/nodes-XXXXXX"),
      descriptor_(mkostemp(path_.data(), O_CLOEXEC)) {
  if (descriptor_ < 0) throw WriteFailure(last_system_error());
}

File::~File() {
  if (descriptor_ >= 0) close(descriptor_);
  unlink(path_.c_str());
}

void File::append(Words words) {
  for (auto left = std::as_bytes(words); !left.empty();) {
    ssize_t count = write(descriptor_, left.data(), left.size());
    if (count < 0 && errno != EINTR) throw WriteFailure(last_system_error());
    if (count > 0) left = left.subspan(count);
  }
  folder_.written += words.size_bytes();
}

void File::finish() {
  if (close(std::exchange(descriptor_, -1)) && errno != EINTR)
    throw WriteFailure(last_system_error());
}

File::Opened::Opened(const File& file)
    : folder_(file.folder_), descriptor_(open(file.path_.c_str(), O_RDONLY | O_CLOEXEC)) {
  if (descriptor_ < 0) throw ReadFailure(last_system_error());
#ifdef POSIX_FADV_RANDOM
  posix_fadvise(descriptor_, 0, 0, POSIX_FADV_RANDOM);
#endif
}

File::Opened::~Opened() { close(descriptor_); }

void File::Opened::announce([[maybe_unused]] size_t first, [[maybe_unused]] size_t count) const {
#ifdef POSIX_FADV_WILLNEED
  posix_fadvise(descriptor_, first * sizeof(Word), count * sizeof(Word), POSIX_FADV_WILLNEED);
#endif
}

void File::Opened::read(size_t first, std::span<Word> into) const {
  auto bytes = std::as_writable_bytes(into);
  for (size_t done = 0; done < bytes.size();) {
    ssize_t count =
        pread(descriptor_, &bytes[done], bytes.size() - done, first * sizeof(Word) + done);
    if (count == 0) throw ReadFailure("a file has been cut short");
    if (count < 0 && errno != EINTR) throw ReadFailure(last_system_error());
    if (count > 0) done += count;
  }
  folder_.read += bytes.size();
}

}  // namespace distreach
