// A queue that is filled and then emptied, again and again. Its values lie side by side, so the
// processor fetches them ahead, and its memory serves the next filling.
#pragma once

#include "memory/buffer.hpp"

namespace distreach {

template <class T>
class Queue {
 public:
  T* begin() const { return values_.begin() + taken_; }
  T* end() const { return values_.end(); }
  size_t size() const { return values_.size() - taken_; }
  bool empty() const { return size() == 0; }
  T& operator[](size_t i) const { return begin()[i]; }
  T& front() const { return *begin(); }
  T& back() const { return end()[-1]; }

  void push_back(T value) {
    if (empty()) values_.truncate(taken_ = 0);
    *values_.extend(1) = value;
  }

  void pop_front() { ++taken_; }
  void pop_back() { values_.truncate(values_.size() - 1); }

 private:
  Buffer<T> values_;
  size_t taken_ = 0;
};

}  // namespace distreach
