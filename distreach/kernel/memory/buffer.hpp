// A growing array of plain values for the big tables. Unlike std::vector it grows without holding
// two copies at once, and it asks for huge pages, since those tables are read at random.
#pragma once

#include <sys/mman.h>

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <new>
#include <utility>

namespace distreach {

template <class T>
class Buffer {
 public:
  Buffer() = default;
  Buffer(Buffer&& other) noexcept { swap(other); }
  Buffer& operator=(Buffer other) noexcept {
    swap(other);
    return *this;
  }
  ~Buffer() {
    if (mapped(bytes_)) {
      munmap(data_, bytes_);
    } else {
      std::free(data_);
    }
  }

  void swap(Buffer& other) noexcept {
    std::swap(data_, other.data_);
    std::swap(size_, other.size_);
    std::swap(bytes_, other.bytes_);
  }

  T* data() const { return data_; }
  T* begin() const { return data_; }
  T* end() const { return data_ + size_; }
  T& operator[](size_t i) const { return data_[i]; }
  size_t size() const { return size_; }
  void truncate(size_t size) { size_ = size; }

  // Frees the room after the last value. A large buffer does so in place.
  void shrink() {
    size_t bytes = size_ * sizeof(T) + kSlack;
    if (mapped(bytes)) return resize(bytes);
    Buffer kept;
    std::copy_n(data_, size_, kept.extend(size_));
    swap(kept);
  }

  size_t capacity_bytes() const { return bytes_; }

  // Whether that many more values fit without moving the others.
  bool has_room(size_t count) const { return (size_ + count) * sizeof(T) + kSlack <= bytes_; }

  // Appends `count` uninitialised values. A vector load may read a little past the last one.
  T* extend(size_t count) {
    size_t needed = (size_ + count) * sizeof(T) + kSlack;
    if (needed > bytes_) resize(std::max(needed, bytes_ + bytes_ / 2));
    return data_ + std::exchange(size_, size_ + count);
  }

 private:
  static constexpr size_t kSlack = 64;
  static constexpr size_t kHugePage = size_t{2} << 20;

  static bool mapped([[maybe_unused]] size_t bytes) {
    // ThreadSanitizer does not follow `mremap`.
#if defined(__linux__) && !defined(__SANITIZE_THREAD__)
    return bytes >= kHugePage;
#else
    return false;
#endif
  }

  [[gnu::noinline]] void resize(size_t bytes) {
    void* grown = nullptr;
    if (!mapped(bytes)) {
      grown = std::realloc(data_, bytes);
      if (!grown) throw std::bad_alloc();
    } else {
#ifdef __linux__
      bytes = (bytes + kHugePage - 1) / kHugePage * kHugePage;
      grown = mapped(bytes_) ? mremap(data_, bytes_, bytes, MREMAP_MAYMOVE)
                             : mmap(nullptr, bytes, PROT_READ | PROT_WRITE,
                                    MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
      if (grown == MAP_FAILED) throw std::bad_alloc();
      madvise(grown, bytes, MADV_HUGEPAGE);
      if (data_ && !mapped(bytes_)) {
        std::memcpy(grown, data_, size_ * sizeof(T));
        std::free(data_);
      }
#endif
    }
    data_ = static_cast<T*>(grown);
    bytes_ = bytes;
  }

  T* data_ = nullptr;
  size_t size_ = 0;
  size_t bytes_ = 0;
};

}  // namespace distreach
