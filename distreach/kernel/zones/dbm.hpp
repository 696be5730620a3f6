// A difference bound matrix of integers T, worked on in vectors of `Bytes` bytes.
//
// Every operation takes a closed, non-empty matrix and leaves one, unless it returns false for an
// empty result. The compiler picks a T in which no sum of finite bounds overflows. Rows are padded
// to whole vectors, and the padding holds no meaning.
#pragma once

#include <algorithm>
#include <cstring>
#include <vector>

#include "zones/widths.hpp"

namespace distreach {

// A clock's L and U constants; -1 where it is never compared. Clock 0 has 0 for both.
struct ClockBounds {
  int64_t lower;
  int64_t upper;
};

struct Inclusion {
  bool within;
  bool covers;
};

template <class T, int Bytes>
class Dbm {
 public:
  int dimension() const { return dimension_; }
  Bound at(int i, int j) const { return row(i)[j] == kInf ? kUnbounded<> : row(i)[j]; }

  // Reads an unpadded matrix, halved or not. Like `store`, it may go less than one vector past its
  // end.
  void load(const auto* dense, int dimension) {
    resize(dimension);
    for (int i = 0; i < dimension; ++i) copy_row(row(i), dense + i * dimension);
  }

  void store(T* dense) const {
    for (int i = 0; i < dimension_; ++i) copy_row(dense + i * dimension_, row(i));
  }

  void assign(const Dbm& other) {
    resize(other.dimension_);
    for (int i = 0; i < dimension_; ++i) copy_row(row(i), other.row(i));
  }

  // Gives clock i the value that clock sources[i] has in `other`; a source of 0 is a reset.
  void gather(const Dbm& other, std::span<const int> sources) {
    resize(sources.size());
    // Most clocks keep their neighbours, so a row is copied as a few runs of one vector each. A run
    // overwrites whatever the one before it wrote past its own end.
    runs_.clear();
    for (int j = 0; j < dimension_; ++j) {
      if (j == 0 || sources[j] != sources[j - 1] + 1 || j - runs_.back() == kLanes)
        runs_.push_back(j);
    }
    for (int i = 0; i < dimension_; ++i) {
      const T* from = other.row(sources[i]);
      T* to = row(i);
      for (int j : runs_) write(to + j, read(from + sources[j]));
    }
  }

  // Adds a constant to one clock.
  void shift(int clock, int64_t offset) {
    for (int other = 0; other < dimension_; ++other) {
      if (other == clock) continue;
      if (row(clock)[other] != kInf) row(clock)[other] += 2 * offset;
      if (row(other)[clock] != kInf) row(other)[clock] -= 2 * offset;
    }
  }

  void delay() {
    for (int i = 1; i < dimension_; ++i) row(i)[0] = kInf;
  }

  // Lets time pass under an invariant that may stop clocks. A running clock may then exceed a
  // stopped one by any amount. That keeps the matrix closed, and contains the exact future, which
  // need not be a zone.
  void delay(Constraints invariant) {
    kept_.assign(stride_, 0);
    for (Constraint c : invariant) kept_[c.i()] |= -T(c.stops());
    kept_[0] = -1;
    for (int i = 1; i < dimension_; ++i) {
      for (int j = 0; j < stride_ && !kept_[i]; j += kLanes) {
        write(row(i) + j, read(&kept_[j]) ? Row{} + kInf : read(row(i) + j));
      }
    }
  }

  bool implies(Constraint c) const { return at(c.i(), c.j()) <= c.bound(); }
  bool excludes(Constraint c) const { return implies(c.negated()); }

  // Intersects with a constraint. A shortest path uses the new edge at most once, so one pass
  // restores closure.
  bool constrain(Constraint c) {
    if (implies(c)) return true;
    if (excludes(c)) return false;
    for (int k = 0; k < dimension_; ++k) {
      if (T to_i = row(k)[c.i()]; to_i != kInf) relax(k, c.j(), add(Bound{to_i}, c.bound()));
    }
    return true;
  }

  // Applies upper bounds x_i - 0 together: they all end at clock 0, so a path uses at most one.
  bool cap(Constraints caps) {
    caps_.assign(stride_, kInf);
    for (Constraint c : caps) caps_[c.i()] = std::min<Bound>(caps_[c.i()], c.bound());
    for (int k = 0; k < dimension_; ++k) {
      Row least = Row{} + kInf;
      for (int j = 0; j < stride_; j += kLanes) {
        Row to = read(row(k) + j), onward = read(&caps_[j]);
        Row path = ((to == kInf) | (onward == kInf)) ? least : add(to, onward);
        least = path < least ? path : least;
      }
      T best = lowest(least);
      if (best >= row(k)[0]) continue;
      if (k == 0) return false;
      relax(k, 0, best);
    }
    return true;
  }

  // Extra_LU+ (Behrmann, Bouyer, Larsen and Pelanek), without a full closure afterwards.
  //
  // An entry that is kept is still a shortest path. A row dropped whole has no edge out, and a
  // column dropped whole is reached through clock 0 alone. Only the rows that lose single entries
  // need Floyd-Warshall, and it need not pass through a dropped column.
  void extrapolate(std::span<const ClockBounds> bounds) {
    kept_.assign(stride_, 0);
    thinned_rows_.clear();
    bool dropped_column = false;
    for (int j = 0; j < dimension_; ++j) {
      kept_[j] = -constant_of(row(0)[j]) <= bounds[j].upper ? -1 : 0;
      dropped_column |= !kept_[j];
    }
    for (int i = 1; i < dimension_; ++i) {
      bool whole = -constant_of(row(0)[i]) > bounds[i].lower;
      T limit = whole ? std::numeric_limits<T>::min() : static_cast<T>(at_most(bounds[i].lower));
      Row lost{};
      for (int j = 0; j < stride_; j += kLanes) {
        Row entries = read(row(i) + j);
        Row kept = read(&kept_[j]);
        Row stays = (entries <= limit) & kept;
        lost |= ~stays & kept & (entries != kInf);
        write(row(i) + j, stays ? entries : Row{} + kInf);
      }
      row(i)[i] = kZero;
      if (!whole && any(lost)) thinned_rows_.push_back(i);
    }
    for (int j = 1; j < dimension_; ++j) {
      if (!kept_[j]) row(0)[j] = bounds[j].upper < 0 ? kZero : less_than(-bounds[j].upper);
    }
    for (int k = 0; k < dimension_ && !thinned_rows_.empty(); ++k) {
      if (!kept_[k]) continue;
      for (int i : thinned_rows_) {
        if (i != k && row(i)[k] != kInf) relax(i, k, row(i)[k]);
      }
    }
    for (int i = 1; i < dimension_ && dropped_column; ++i) {
      if (row(i)[0] != kInf) relax(i, 0, row(i)[0]);
    }
  }

  // Compares `count` entries of two unpadded matrices that are filled up alike to whole vectors.
  static Inclusion compare(const auto* a, const auto* b, size_t count) {
    Row above{}, below{};
    for (size_t i = 0; i < count;) {
      for (size_t end = std::min(count, i + 16 * kLanes); i < end; i += kLanes) {
        above |= read(a + i) > read(b + i);
        below |= read(a + i) < read(b + i);
      }
      if (i < count && any(above) && any(below)) break;
    }
    return {!any(above), !any(below)};
  }

  // Whether a lies in aLU(b), both unpadded (Herbreteau, Srivathsan and Walukiewicz). Either may be
  // halved. The first row is always bounded, so it reads the same in any type.
  static bool simulated(const auto* a, const auto* b, std::span<const ClockBounds> bounds) {
    size_t n = bounds.size();
    for (size_t y = 0; y < n; ++y) {
      if (bounds[y].lower < 0) continue;
      for (size_t x = 0; x < n; ++x) {
        T of_b = converted<T>(b[y * n + x]);
        if (of_b < converted<T>(a[y * n + x]) && a[x] >= at_most(-bounds[x].upper) &&
            add(Bound{of_b}, less_than(-bounds[y].lower)) < a[x]) {
          return false;
        }
      }
    }
    return true;
  }

 private:
  typedef T Row __attribute__((vector_size(Bytes)));
  static constexpr int kLanes = Bytes / sizeof(T);
  static constexpr T kInf = kUnbounded<T>;

  static Row read(const T* from) {
    Row value;
    std::memcpy(&value, from, Bytes);
    return value;
  }

  template <class H>
  static Row read(const H* halved) {
    typedef H Halves __attribute__((vector_size(Bytes / 2)));
    Halves halves;
    std::memcpy(&halves, halved, Bytes / 2);
    Row value = __builtin_convertvector(halves, Row);
    return value == kUnbounded<H> ? Row{} + kInf : value;
  }

  // Unlike `memcpy`, this store cannot change the members, so loops need not read them again.
  static void write(T* to, Row value) {
    typedef T Unaligned __attribute__((vector_size(Bytes), aligned(alignof(T))));
    *reinterpret_cast<Unaligned*>(to) = value;
  }

  static bool any(Row mask) {
    uint64_t words[Bytes / 8];
    std::memcpy(words, &mask, Bytes);
    uint64_t all = 0;
    for (uint64_t word : words) all |= word;
    return all != 0;
  }

  static T lowest(Row lanes) {
    T values[kLanes];
    std::memcpy(values, &lanes, Bytes);
    T result = kInf;
    for (T value : values) result = std::min(result, value);
    return result;
  }

  T* row(int i) { return entries_.data() + i * stride_; }
  const T* row(int i) const { return entries_.data() + i * stride_; }

  void resize(int dimension) {
    dimension_ = dimension;
    stride_ = (dimension + kLanes - 1) / kLanes * kLanes;
    if (size_t size = dimension * stride_ + kLanes; entries_.size() < size) entries_.resize(size);
  }

  void copy_row(T* to, const auto* from) const {
    for (int j = 0, end = stride_; j < end; j += kLanes) write(to + j, read(from + j));
  }

  // Tightens row i by the paths that reach clock k within `distance` and go on from there.
  void relax(int i, int k, Bound distance) {
    T* to = row(i);
    const T* via = row(k);
    for (int j = 0, end = stride_; j < end; j += kLanes) {
      Row onward = read(via + j);
      Row path = onward == kInf ? onward : add(onward, static_cast<T>(distance));
      Row old = read(to + j);
      write(to + j, path < old ? path : old);
    }
  }

  int dimension_ = 0;
  int stride_ = 0;
  std::vector<T> entries_;
  std::vector<T> kept_, caps_;
  std::vector<int> thinned_rows_, runs_;
};

}  // namespace distreach
