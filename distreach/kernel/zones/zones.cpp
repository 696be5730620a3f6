// The zone operations in each integer width and vector variant, and the choice among them.
#include "zones/zones.hpp"

#include <stdexcept>

namespace distreach {
namespace {

// A variant inlines a whole operation into one function compiled for its instruction set, so
// that no other code uses instructions that the processor may lack.
struct Portable {
  static constexpr int kBytes = 16;
  template <class F, class... Arguments>
  [[gnu::flatten]] static auto run(F operation, Arguments... arguments) {
    return operation(arguments...);
  }
};

#ifdef __x86_64__
struct Avx2 {
  static constexpr int kBytes = 32;
  template <class F, class... Arguments>
  [[gnu::flatten, gnu::target("avx2")]] static auto run(F operation, Arguments... arguments) {
    return operation(arguments...);
  }
};
#endif

template <class T, class Vectors>
class ZonesOf final : public Zones {
 public:
  explicit ZonesOf(ZonePool& pool) : Zones(pool, sizeof(T)) {}

  ZoneId import(const void* matrix, int dimension, bool halved) override {
    return halved ? intern(checked<Half<T>>(matrix, dimension), dimension)
                  : halve_and_intern(checked<T>(matrix, dimension), dimension);
  }

  void write(ZoneId zone, std::vector<uint8_t>& out) override {
    size_t n = header(zone).dimension, size = n * n * sizeof(T) >> header(zone).halved;
    auto* bytes = reinterpret_cast<const uint8_t*>(pool_.matrix(zone));
    out.insert(out.end(), bytes, bytes + size);
  }

  ZoneId universe(int dimension) override {
    T* entries = stage<T>(dimension);
    std::fill_n(entries, dimension * dimension, kUnbounded<T>);
    for (int i = 0; i < dimension; ++i) entries[i] = entries[i * dimension + i] = kZero;
    return halve_and_intern(entries, dimension);
  }

  int tied(ZoneId zone) const override {
    return with_entries(zone, [&]<class S>(const S* matrix) {
      int n = header(zone).dimension, count = 0;
      for (int i = 1; i < n; ++i) {
        int j = 1;
        while (j < n && (j == i || std::min(matrix[i * n + j], matrix[j * n + i]) == kUnbounded<S>))
          ++j;
        count += j < n;
      }
      return count;
    });
  }

  void entries(ZoneId zone, std::vector<Bound>& out) const override {
    out.resize(header(zone).dimension * header(zone).dimension);
    with_entries(zone, [&]<class S>(const S* matrix) {
      for (size_t i = 0; i < out.size(); ++i) {
        out[i] = matrix[i] == kUnbounded<S> ? kUnbounded<> : matrix[i];
      }
    });
  }

  ZoneId reordered(ZoneId zone, std::span<const int> sources) override {
    require_dimension(zone, sources.size());
    T* staged = stage<T>(sources.size());
    Vectors::run([&] {
      with_entries(zone, [&](auto* matrix) { scratch_.load(matrix, sources.size()); });
      target_.gather(scratch_, sources);
      target_.store(staged);
    });
    return halve_and_intern(staged, sources.size());
  }

  Inclusion compare_alu(ZoneId a, ZoneId b, std::span<const ClockBounds> bounds) const override {
    require_dimension(a, bounds.size());
    require_dimension(b, bounds.size());
    return with_entries(a, b, [&]<class A, class B>(const A* x, const B* y) {
      return Inclusion{Wider<A, B>::simulated(x, y, bounds), Wider<A, B>::simulated(y, x, bounds)};
    });
  }

  uint64_t summary(ZoneId zone, const Thresholds& thresholds) const override {
    return with_entries(zone, [&](auto* matrix) { return summarise<T>(matrix, thresholds); });
  }

  Summaries::Places comparable_before(const Summaries& list, Summaries::Values values, size_t block,
                                      uint64_t summary) const override {
    return Vectors::run(
        [](const Summaries* in, auto... arguments) {
          return in->comparable_before<Vectors::kBytes>(arguments...);
        },
        &list, values, block, summary);
  }

  Thresholds fit_thresholds(std::span<const ZoneId> sample) const override {
    size_t n = header(sample[0]).dimension;
    std::vector<T> whole(sample.size() * n * n);
    std::vector<const T*> matrices;
    for (ZoneId zone : sample) {
      matrices.push_back(copy_whole(zone, &whole[matrices.size() * n * n]));
    }
    return Vectors::run([&] { return fitted_thresholds<T>(matrices, n * n); });
  }

  void focus(ZoneId zone, Constraints invariant) override {
    Vectors::run([&] {
      with_entries(zone, [&](auto* matrix) { source_.load(matrix, header(zone).dimension); });
      source_empty_ = !constrain(source_, invariant);
    });
  }

  void successors(const Step& step, std::vector<ZoneId>& out) override {
    spend(source_, step.guard.size());
    if (!Vectors::run([&] { return advance(step); })) return;
    if (step.diagonals.empty()) return out.push_back(extrapolated(target_, step, {}));
    Conjunction sides;
    split(target_, step, sides, out);
  }

  bool narrow(Constraints constraints) override {
    spend(source_, constraints.size());
    return Vectors::run([&] { return restrict_source(constraints); });
  }

  bool narrow_further(Constraint constraint) override {
    return Vectors::run([&] { return scratch_.constrain(constraint); });
  }

  Bound narrowed(int i, int j) const override { return scratch_.at(i, j); }

 private:
  using Matrix = Dbm<T, Vectors::kBytes>;
  // The type in which two stored zones are compared. Two halved ones need no widening, since a
  // comparison adds nothing in their type.
  template <class A, class B>
  using Wider = Dbm<std::conditional_t<std::is_same_v<A, B>, A, T>, Vectors::kBytes>;
  static constexpr size_t kPadding = 32;  // Bytes. It suits the widest vectors of any variant.

  Inclusion compare_matrices(ZoneId a, ZoneId b) const override {
    size_t n = header(a).dimension;
    return with_entries(a, b, [&]<class A, class B>(const A* x, const B* y) {
      return Vectors::run([](auto... arguments) { return Wider<A, B>::compare(arguments...); }, x,
                          y, n * n);
    });
  }

  void spend(const Matrix& zone, size_t constraints) {
    poller_.spend((1 + constraints) * (64 + zone.dimension() * zone.dimension()));
  }

  static bool constrain(Matrix& zone, Constraints constraints) {
    return std::ranges::all_of(constraints, [&](Constraint c) { return zone.constrain(c); });
  }

  // Calls `use` with the stored matrix, in the type in which it is stored.
  template <class Use>
  auto with_entries(ZoneId zone, Use use) const {
    const Word* matrix = pool_.matrix(zone);
    return header(zone).halved ? use(reinterpret_cast<const Half<T>*>(matrix))
                               : use(reinterpret_cast<const T*>(matrix));
  }

  template <class Use>
  Inclusion with_entries(ZoneId a, ZoneId b, Use use) const {
    return with_entries(
        a, [&](auto* x) { return with_entries(b, [&](auto* y) { return use(x, y); }); });
  }

  T* copy_whole(ZoneId zone, T* to) const {
    size_t n = header(zone).dimension;
    with_entries(zone, [&](auto* matrix) {
      for (size_t i = 0; i < n * n; ++i) to[i] = converted<T>(matrix[i]);
    });
    return to;
  }

  bool restrict_source(Constraints constraints) {
    if (source_empty_) return false;
    scratch_.assign(source_);
    return constrain(scratch_, constraints);
  }

  // Leaves the exact successor in `target_`.
  bool advance(const Step& step) {
    bool cuts = false;
    for (Constraint c : step.guard) {
      if (source_.excludes(c)) return false;
      cuts |= !source_.implies(c);
    }
    if (source_empty_ || (cuts && !restrict_source(step.guard))) return false;
    target_.gather(cuts ? scratch_ : source_, step.sources);
    for (Constraint c : step.shifts) target_.shift(c.i(), constant_of(c.bound()));
    if (!constrain(target_, step.invariant)) return false;
    if (step.delays) {
      step.invariant.empty() ? target_.delay() : target_.delay(step.invariant);
      constrain(target_, step.invariant);
    }
    // An upper bound that holds after a delay held before it, so once is enough.
    return step.caps.empty() || target_.cap(step.caps);
  }

  // Cuts the zone until each piece is on one side of every diagonal (Bengtsson and Yi). A piece
  // is put back on its sides after extrapolation, so each valuation gained is simulated by one
  // that agrees with it on all diagonals.
  void split(Matrix& zone, const Step& step, Conjunction& sides, std::vector<ZoneId>& out) {
    while (sides.size() < step.diagonals.size()) {
      Constraint c = step.diagonals[sides.size()];
      if (!zone.implies(c) && !zone.excludes(c)) {
        spend(zone, step.diagonals.size());
        Matrix inside;
        inside.assign(zone);
        inside.constrain(c);
        Conjunction chosen = sides;
        split(inside, step, chosen, out);
        zone.constrain(c.negated());
      }
      sides.push_back(zone.implies(c) ? c : c.negated());
    }
    out.push_back(extrapolated(zone, step, sides));
  }

  ZoneId extrapolated(Matrix& zone, const Step& step, Constraints sides) {
    T* staged = stage<T>(zone.dimension());
    Vectors::run([&] {
      zone.extrapolate(step.bounds);
      constrain(zone, sides);
      zone.store(staged);
    });
    return halve_and_intern(staged, zone.dimension());
  }

  // The size of a stored matrix. Its last row is read in whole vectors, which must not reach into
  // memory that another thread writes.
  template <class S>
  static size_t padded_words(size_t n) {
    auto round_up = [](size_t size, size_t unit) { return (size + unit - 1) / unit * unit; };
    size_t entries = n * (n - 1) + round_up(n, kPadding / sizeof(T));
    return round_up(entries * sizeof(S), kPadding) / sizeof(Word);
  }

  // Room for a matrix and its padding, one for each of the two types.
  template <class S>
  S* stage(int dimension) {
    std::vector<Word>& staged = staged_[std::is_same_v<S, T>];
    size_t size = padded_words<S>(dimension) + 2 * kPadding / sizeof(Word);
    if (staged.size() < size) staged.resize(size);
    return reinterpret_cast<S*>(staged.data());
  }

  template <class S>
  S* checked(const void* matrix, int n) {
    S* staged = stage<S>(n);
    std::memcpy(staged, matrix, sizeof(S) * n * n);
    for (int i = 0; i < n; ++i) {
      if (staged[i * n + i] != kZero || staged[i] > kZero) {
        throw Malformed("a zone is not in closed form");
      }
    }
    return staged;
  }

  ZoneId halve_and_intern(T* staged, int n) {
    Half<T>* halved = stage<Half<T>>(n);
    bool fits = Vectors::run([&] { return halve<T>({staged, size_t(n) * n}, halved); });
    return fits ? intern(halved, n) : intern(staged, n);
  }

  template <class S>
  ZoneId intern(S* staged, int n) {
    std::memset(staged + n * n, 0, 2 * kPadding);
    Words words(reinterpret_cast<const Word*>(staged), padded_words<S>(n));
    return pool_.intern(lease_, words, n, !std::is_same_v<S, T>, [&](ZonePool::Header& header) {
      header.is_true = is_true(staged, n);
      if (thresholds_.size() <= size_t(n)) thresholds_.resize(n + 1);
      if (thresholds_[n].empty()) thresholds_[n] = general_thresholds<T>(n);
      header.summary = summarise<T>(staged, thresholds_[n]);
    });
  }

  template <class S>
  static bool is_true(const S* matrix, int n) {
    for (int i = 0; i < n; ++i) {
      for (int j = 0; j < n; ++j) {
        if (matrix[i * n + j] != (i == 0 || i == j ? S{kZero} : kUnbounded<S>)) return false;
      }
    }
    return true;
  }

  Matrix source_, scratch_, target_;
  bool source_empty_ = false;
  std::vector<Word> staged_[2];
  std::vector<Thresholds> thresholds_;  // By dimension.
};

template <class Vectors>
std::unique_ptr<Zones> of_width(ZonePool& pool, int bits) {
  if (bits == 16) return std::make_unique<ZonesOf<int16_t, Vectors>>(pool);
  if (bits == 32) return std::make_unique<ZonesOf<int32_t, Vectors>>(pool);
  if (bits == 64) return std::make_unique<ZonesOf<int64_t, Vectors>>(pool);
  throw std::invalid_argument("bounds have 16, 32 or 64 bits");
}

}  // namespace

std::vector<std::string> Zones::variants() {
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx2")) return {"avx2", "portable"};
#endif
  return {"portable"};
}

std::unique_ptr<Zones> Zones::create(ZonePool& pool, int bits, const std::string& vectors) {
  std::vector<std::string> available = variants();
  const std::string& chosen = vectors.empty() ? available.front() : vectors;
  if (std::ranges::find(available, chosen) == available.end()) {
    throw std::invalid_argument("this processor has no vector variant " + chosen);
  }
#ifdef __x86_64__
  if (chosen == "avx2") return of_width<Avx2>(pool, bits);
#endif
  return of_width<Portable>(pool, bits);
}

}  // namespace distreach
