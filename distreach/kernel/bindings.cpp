// The Python face of the kernel: conversions only. `_native.pyi` documents it.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <bit>

#include "probe.hpp"
#include "search/search.hpp"

namespace nb = nanobind;
using namespace nb::literals;
using namespace distreach;

static_assert(std::endian::native == std::endian::little, "batches are little-endian");

namespace {

using WithoutGil = nb::call_guard<nb::gil_scoped_release>;

// Hands a vector's memory over to a numpy array of T.
template <class T, class Stored>
nb::object to_numpy(std::vector<Stored>&& values) {
  auto* kept = new std::vector<Stored>(std::move(values));
  nb::capsule owner(kept, [](void* p) noexcept { delete static_cast<std::vector<Stored>*>(p); });
  size_t size = kept->size() * sizeof(Stored) / sizeof(T);
  return nb::cast(nb::ndarray<nb::numpy, T, nb::ndim<1>>(kept->data(), {size}, owner));
}

// Holding the arrays keeps their memory in place.
using Arrays = std::vector<nb::ndarray<nb::ro>>;

template <class T, class Stored>
Viewed<Stored> view_column(const nb::dict& columns, const char* name, Arrays& held) {
  nb::ndarray<const T, nb::ndim<1>, nb::c_contig, nb::device::cpu> column;
  if (!columns.contains(name) || !nb::try_cast(columns[name], column, false) ||
      (column.size() && reinterpret_cast<uintptr_t>(column.data()) % alignof(Stored))) {
    throw std::invalid_argument(std::string("column ") + name +
                                " is missing, of another type or not aligned");
  }
  held.emplace_back(column);
  return {reinterpret_cast<const Stored*>(column.data()), column.nbytes() / sizeof(Stored)};
}

// Calls `visit(name, column, a value of its numpy type)` on each column.
template <class Visit>
void for_each_column(auto& batch, int bits, Visit visit) {
  visit("states", batch.states, uint64_t{});
  visit("zones", batch.zones, uint32_t{});
  visit("keys", batch.keys, int32_t{});
  visit("origins", batch.origins, uint64_t{});
  visit("pending", batch.pending, uint8_t{});
  visit("dimensions", batch.dimensions, uint16_t{});
  bits >>= batch.halved;
  if (bits == 8) visit("bounds", batch.bounds, int8_t{});
  if (bits == 16) visit("bounds", batch.bounds, int16_t{});
  if (bits == 32) visit("bounds", batch.bounds, int32_t{});
  if (bits == 64) visit("bounds", batch.bounds, int64_t{});
}

BatchView from_python(const Search& search, const nb::dict& columns, Arrays& held) {
  BatchView batch;
  nb::ndarray<nb::ro> bounds;
  batch.halved = columns.contains("bounds") && nb::try_cast(columns["bounds"], bounds, false) &&
                 2 * bounds.dtype().bits == search.bits();
  auto view = [&]<class T, class Stored>(const char* name, Viewed<Stored>& values, T) {
    values = view_column<T, Stored>(columns, name, held);
  };
  for_each_column(batch, search.bits(), view);
  return batch;
}

template <class Produce>
nb::object to_python(const Search& search, Produce produce) {
  std::optional<Batch> batch;
  {
    nb::gil_scoped_release unlocked;
    batch = produce();
  }
  if (!batch) return nb::none();
  nb::dict columns;
  for_each_column(*batch, search.bits(), [&]<class T>(const char* name, auto& values, T) {
    columns[name] = to_numpy<T>(std::move(values));
  });
  return columns;
}

void raise_fault(const std::exception_ptr& thrown, void* type) {
  try {
    std::rethrow_exception(thrown);
  } catch (const Fault& fault) {
    nb::tuple args = nb::make_tuple(fault.site, fault.value, fault.detail, fault.node, fault.moves);
    PyErr_SetObject(static_cast<PyObject*>(type), args.ptr());
  }
}

}  // namespace

NB_MODULE(_native, m) {
  // A daemon thread may still hold a shard when the interpreter exits.
  nb::set_leak_warnings(false);
  PyObject* fault = PyErr_NewException("distreach.kernel._native.Fault", nullptr, nullptr);
  m.attr("Fault") = nb::handle(fault);
  nb::register_exception_translator(raise_fault, fault);

  m.def("vector_variants", &Zones::variants);

  nb::class_<ZoneProbe>(m, "ZoneProbe")
      .def(nb::init<int, const std::string&>())
      .def("successors", &ZoneProbe::successors)
      .def("difference", &ZoneProbe::difference)
      .def("compare", &ZoneProbe::compare)
      .def("summary", &ZoneProbe::summary);

  nb::class_<Search>(m, "Search")
      .def(nb::init<const Tables&, uint32_t, uint32_t, bool, int64_t, const Partition&,
                    const std::string&, size_t, size_t>(),
           "tables"_a, "worker"_a = 0, "workers"_a = 1, "sequential"_a = true, "segment"_a = -1,
           "partition"_a = Partition{}, "vectors"_a = "", "many_zones"_a = 8,
           "most_deferred"_a = 1 << 19)
      .def("start", &Search::start, WithoutGil())
      .def("run", &Search::run, "nodes"_a, "seconds"_a, WithoutGil())
      .def("best", &Search::best)
      .def("open_round", &Search::open_round, "best"_a, WithoutGil())
      .def("expand_round", &Search::expand_round, "seconds"_a, WithoutGil())
      .def(
          "store_deferred", [](Search& search) { search.store_deferred(0); }, WithoutGil())
      .def("look_ahead", &Search::look_ahead, "seconds"_a, WithoutGil())
      .def("run_rounds", &Search::run_rounds, "seconds"_a, "widest"_a, WithoutGil())
      .def("highest_rank", &Search::highest_rank)
      .def("set_highest_rank", &Search::set_highest_rank, "rank"_a)
      .def("take_lowest_sent", &Search::take_lowest_sent)
      .def("counters", &Search::counters)
      .def("replay", &Search::replay, "numbers"_a, WithoutGil())
      .def("findings", [](Search& search) { return search.observers().findings(); })
      .def(
          "retire", [](Search& search, size_t i) { search.observers().retire(i); }, "observer"_a)
      .def(
          "outgoing",
          [](Search& search, size_t owner) {
            return to_python(search, [&] { return search.outgoing(owner); });
          },
          "owner"_a)
      .def(
          "lend",
          [](Search& search, size_t count) {
            return to_python(search, [&] { return search.lend(count); });
          },
          "count"_a)
      .def(
          "export",
          [](Search& search, bool restart) {
            return to_python(search, [&] { return search.export_nodes(restart); });
          },
          "restart"_a)
      .def(
          "receive",
          [](Search& search, const nb::dict& columns, bool owned) {
            Arrays held;
            BatchView batch = from_python(search, columns, held);
            nb::gil_scoped_release unlocked;
            search.receive(batch, owned);
          },
          "batch"_a, "owned"_a = false)
      .def(
          "sample",
          [](Search& search, size_t count, double seconds) {
            nb::object flat = to_numpy<uint32_t>(search.sample(count, seconds));
            return flat.attr("reshape")(-1, 1 + 2 * search.fields());
          },
          "count"_a, "seconds"_a)
      .def(
          "trail",
          [](Search& search, size_t first, size_t count) {
            return to_numpy<uint64_t>(search.trail(first, count));
          },
          "first"_a, "count"_a)
      .def(
          "describe",
          [](Search& search, const nb::dict& columns) {
            Arrays held;
            auto [cells, lower, upper] = search.describe(from_python(search, columns, held));
            return nb::make_tuple(to_numpy<int32_t>(std::move(cells)),
                                  to_numpy<int64_t>(std::move(lower)),
                                  to_numpy<int64_t>(std::move(upper)));
          },
          "batch"_a);
}
