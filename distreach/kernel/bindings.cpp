// The Python face of the kernel: conversions only. `_native.pyi` documents it.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/function.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <bit>

#include "engines/liveness/node_set.hpp"
#include "engines/liveness/probe.hpp"
#include "engines/random_walk/engine.hpp"
#include "engines/random_walk/error_walk.hpp"
#include "engines/reachability/engine.hpp"
#include "runtime/findings.hpp"
#include "runtime/search.hpp"
#include "runtime/statistics.hpp"
#include "runtime/trails.hpp"
#include "runtime/walk.hpp"
#include "store/merged_paths.hpp"
#include "system/replay.hpp"
#include "zones/test_hook.hpp"

namespace nb = nanobind;
using namespace nb::literals;
using namespace distreach;

static_assert(std::endian::native == std::endian::little, "batches are little-endian");

// A row of the schema becomes the named tuple that it was generated from.
template <class Row>
  requires requires { Row::kName; }
struct nb::detail::type_caster<Row> {
  NB_TYPE_CASTER(Row, const_name("tuple"))

  static handle from_cpp(const Row& row, rv_policy, cleanup_list*) noexcept {
    try {
      static handle kind =
          getattr(module_::import_("distreach.program.schema"), Row::kName).release();
      list columns;
      Row::for_each([&](const char*, int64_t column) { columns.append(column); }, row);
      return kind(*columns).release();
    } catch (python_error& error) {
      return error.restore(), handle();
    }
  }
};

namespace {

// The engines that run in rounds. A new one is a line here.
Engine engine_of(const Program& program) {
  switch (program.options.engine) {
    case schema::EngineKind::kReachability:
      return reachability_engine(program);
    case schema::EngineKind::kLiveness:
      return liveness_engine(program);
  }
  throw std::invalid_argument("there is no such engine");
}

// Releases the GIL. Once a call has run for longer than any ordinary step, its polls reach Python.
class Unlocked {
  using Clock = std::chrono::steady_clock;

  void poll() {
    if (Clock::now() < due_) return;
    nb::gil_scoped_acquire locked;
    nb::module_::import_("distreach.stopping").attr("poll")();
    due_ = Clock::now() + std::chrono::milliseconds(20);
  }

  Clock::time_point due_ = Clock::now() + std::chrono::milliseconds(200);
  Polling polling_{[this] { poll(); }};
  nb::gil_scoped_release released_;
};

using WithoutGil = nb::call_guard<Unlocked>;

Program program_of(const nb::dict& tables) {
  std::vector<nb::bytes> held;
  std::map<std::string, Program::Flat> flat;
  for (auto [name, table] : tables) {
    nb::bytes& bytes = held.emplace_back(table.attr("tobytes")());
    flat[nb::cast<std::string>(name)] = {static_cast<const std::byte*>(bytes.data()), bytes.size()};
  }
  return Program(flat);
}

// Hands a vector's memory over to a numpy array.
template <class T>
nb::object to_numpy(std::vector<T>&& values) {
  auto* kept = new std::vector<T>(std::move(values));
  nb::capsule owner(kept, [](void* p) noexcept { delete static_cast<std::vector<T>*>(p); });
  return nb::cast(nb::ndarray<nb::numpy, T, nb::ndim<1>>(kept->data(), {kept->size()}, owner));
}

// Holding the arrays keeps their memory in place.
using Arrays = std::vector<nb::ndarray<nb::ro>>;

template <class T>
Viewed<T> view_column(const nb::dict& columns, const char* name, Arrays& held) {
  nb::ndarray<const T, nb::ndim<1>, nb::c_contig, nb::device::cpu> column;
  if (!columns.contains(name) || !nb::try_cast(columns[name], column, false) ||
      (column.size() && reinterpret_cast<uintptr_t>(column.data()) % alignof(T))) {
    throw Malformed(std::string("column ") + name + " is missing, of another type or not aligned");
  }
  held.emplace_back(column);
  return {column.data(), column.size()};
}

BatchView from_python(const nb::dict& columns, Arrays& held) {
  BatchView batch;
  Batch::for_each([&]<class T>(const char* name,
                               Viewed<T>& values) { values = view_column<T>(columns, name, held); },
                  batch);
  return batch;
}

using Letters = std::vector<std::pair<uint32_t, nb::dict>>;

Search::MailView from_python(const Letters& mail, Arrays& held) {
  Search::MailView views;
  for (const auto& [peer, batch] : mail) views.emplace_back(peer, from_python(batch, held));
  return views;
}

nb::dict to_python(Batch&& batch) {
  nb::dict columns;
  Batch::for_each(
      [&](const char* name, auto& values) { columns[name] = to_numpy(std::move(values)); }, batch);
  return columns;
}

template <class Work>
auto without_gil(Work work) {
  Unlocked unlocked;
  return work();
}

void raise_fault(const std::exception_ptr& thrown, void* type) {
  try {
    std::rethrow_exception(thrown);
  } catch (const Fault& fault) {
    nb::tuple args = nb::make_tuple(fault.site, fault.value, fault.detail, fault.node, fault.moves);
    PyErr_SetObject(static_cast<PyObject*>(type), args.ptr());
  }
}

template <class Part>
void def_part(nb::class_<Search>& search, const char* name) {
  search.def_prop_ro(name, [](Search& of) { return Part{of.state()}; }, nb::keep_alive<0, 1>());
}

void bind_search(nb::module_& m) {
  nb::class_<Search> search(m, "Search");
  search
      .def(
          "__init__",
          [](Search* made, const nb::dict& tables, std::vector<uint32_t> shares, uint32_t actor,
             size_t threads, bool sequential, int64_t first_segment, std::string vectors,
             size_t many_zones, size_t box_bytes, size_t link_bytes, size_t memo_bytes,
             nb::bytes spill_folder, std::function<void()> make_room) {
            Program program = program_of(tables);
            Engine engine = engine_of(program);
            new (made) Search(std::move(program), engine,
                              {shares,
                               actor,
                               threads,
                               sequential,
                               first_segment,
                               vectors,
                               many_zones,
                               box_bytes,
                               link_bytes,
                               memo_bytes,
                               {spill_folder.c_str(), spill_folder.size()},
                               make_room});
          },
          "tables"_a, "shares"_a = std::vector<uint32_t>{1}, "actor"_a = 0, "threads"_a = 1,
          "sequential"_a = true, "first_segment"_a = -1, "vectors"_a = "", "many_zones"_a = 8,
          "box_bytes"_a = Exchange::kBoxBytes, "link_bytes"_a = size_t{32} << 20,
          "memo_bytes"_a = size_t{32} << 20, "spill_folder"_a = nb::bytes(""),
          "make_room"_a.none() = nb::none())
      .def("start", &Search::start, WithoutGil())
      .def("best", &Search::best)
      .def("highest_rank", &Search::highest_rank)
      .def("open_class", &Search::open_class, "best"_a, "highest_rank"_a, WithoutGil())
      .def("open_quota", &Search::open_quota, "quota"_a, "highest_rank"_a)
      .def("left", &Search::left)
      .def(
          "step",
          [](Search& self, const Letters& mail, std::optional<double> seconds, int64_t pause) {
            Arrays held;
            Search::MailView views = from_python(mail, held);
            nb::list out;
            for (auto& [peer, batch] :
                 without_gil([&] { return self.step(views, seconds, pause); })) {
              out.append(nb::make_tuple(peer, to_python(std::move(batch))));
            }
            return out;
          },
          "mail"_a, "seconds"_a.none(), "pause"_a = INT64_MAX)
      .def(
          "receive",
          [](Search& self, const Letters& mail) {
            Arrays held;
            Search::MailView views = from_python(mail, held);
            without_gil([&] { self.receive(views); });
          },
          "mail"_a)
      .def("all_sent", &Search::all_sent)
      .def("best_sent", &Search::best_sent)
      .def("store_all", &Search::store_all, WithoutGil())
      .def("run_rounds", &Search::run_rounds, "seconds"_a, "quota"_a = 0, "widest"_a = SIZE_MAX,
           "work"_a = INT64_MAX, "pause"_a = INT64_MAX, WithoutGil())
      .def(
          "repartition",
          [](Search& self, std::vector<uint32_t> slots, decltype(Partition::tables) tables) {
            self.repartition({slots, tables});
          },
          "slots"_a, "tables"_a, WithoutGil())
      .def("moving", &Search::moving);
  def_part<Transfer>(search, "nodes");
  def_part<Disk>(search, "disk");
  def_part<Findings>(search, "findings");
  def_part<Statistics>(search, "statistics");
  def_part<Trails>(search, "trails");
}

void bind_parts(nb::module_& m) {
  nb::class_<Transfer>(m, "Transfer")
      .def("load",
           [](Transfer nodes, const std::vector<nb::dict>& batches) {
             Arrays held;
             std::vector<BatchView> views;
             for (const nb::dict& batch : batches) views.push_back(from_python(batch, held));
             without_gil([&] { nodes.load(views); });
           })
      .def("export",
           [](Transfer nodes, bool restart) {
             nb::list out;
             for (Batch& batch : without_gil([&] { return nodes.export_some(restart); }))
               out.append(to_python(std::move(batch)));
             return out;
           })
      .def("sample_nodes",
           [](Transfer nodes, size_t count, size_t bytes) {
             return to_python(without_gil([&] { return nodes.sample_nodes(count, bytes); }));
           })
      .def("sample", [](Transfer nodes, size_t count, double seconds) {
        nb::object flat = to_numpy(without_gil([&] { return nodes.sample(count, seconds); }));
        return flat.attr("reshape")(-1, 1 + 2 * nodes.state.program.fields.size());
      });

  nb::class_<Disk>(m, "Disk")
      .def("spill", &Disk::spill, WithoutGil())
      .def("check", &Disk::check, WithoutGil())
      .def("reserve", &Disk::reserve);

  nb::class_<Findings>(m, "Findings")
      .def("best", &Findings::best)
      .def("values", &Findings::values)
      .def("note", &Findings::note)
      .def("retire", [](Findings findings, size_t goal) { findings.reset(goal, true); })
      .def("reopen", [](Findings findings, size_t goal) { findings.reset(goal, false); });

  nb::class_<Statistics>(m, "Statistics")
      .def("counters", &Statistics::counters)
      .def("workers", &Statistics::workers)
      .def("times", &Statistics::times)
      .def("mistakes_by_location", &Statistics::mistakes_by_location);

  nb::class_<Trails>(m, "Trails")
      .def("follow", &Trails::follow, WithoutGil())
      .def("first", &Trails::first)
      .def("forget", &Trails::forget)
      .def("records", [](Trails trails, size_t sibling, size_t first, size_t count) {
        std::span records = trails.records(sibling, first, count);
        return nb::bytes(records.data(), records.size_bytes());
      });
}

void bind_liveness(nb::module_& m) {
  nb::class_<NodeSet>(m, "NodeSet")
      .def(nb::init<>())
      .def("__len__", [](const NodeSet& set) { return set.batches.size(); })
      .def("__getitem__",
           [](const NodeSet& set, size_t i) { return to_python(Batch(set.batches.at(i))); })
      .def("append",
           [](NodeSet& set, const nb::dict& columns) {
             Arrays held;
             set.append(from_python(columns, held));
           })
      .def(
          "take_from", [](NodeSet& set, Search& search) { return set.take_from(search.state()); },
          WithoutGil())
      .def(
          "seed",
          [](NodeSet& set, Search& search, size_t first, size_t count, bool marks) {
            set.seed(search.state(), first, count, marks);
          },
          WithoutGil());

  nb::class_<Locator>(m, "Locator")
      .def("__init__",
           [](Locator* made, Search& search) {
             without_gil([&] { new (made) Locator(search.state()); });
           })
      .def("find", &Locator::find, "fingerprint"_a.none());

  m.def("probe", [](const nb::dict& tables, const std::vector<int64_t>& labels, int64_t work) {
    Program program = program_of(tables);
    return without_gil([&] { return Probe(program).search(labels, work); });
  });
}

Run replay_of(const Program& program, const std::vector<uint64_t>& numbers) {
  if (program.options.engine == schema::EngineKind::kLiveness)
    return Probe(program).replay(numbers);
  SharedTables shared;
  std::unique_ptr<Zones> zones = Zones::create(shared.pool, program.options.bits, "");
  return replay(*make_system(program, shared, *zones), numbers);
}

void bind_merging(nb::module_& m) {
  nb::class_<Unmerged>(m, "Unmerged")
      .def_ro("path", &Unmerged::path)
      .def_ro("value", &Unmerged::value)
      .def_ro("detail", &Unmerged::detail)
      .def_ro("moves", &Unmerged::moves)
      .def_ro("blamed", &Unmerged::blamed);
  m.def(
      "unmerge",
      [](const nb::dict& tables, const nb::dict& trail, uint64_t node,
         std::optional<size_t> observer, int64_t value, std::optional<int64_t> site) {
        Program program = program_of(tables);
        TrailPieces pieces;
        Arrays held;
        for (auto [first, records] : trail) {
          auto bytes =
              nb::cast<nb::ndarray<const uint8_t, nb::ndim<1>, nb::c_contig>>(records, false);
          held.emplace_back(bytes);
          pieces[nb::cast<uint64_t>(first)] = std::as_bytes(std::span(bytes.data(), bytes.size()));
        }
        return without_gil([&] { return unmerge(program, pieces, node, {observer, value, site}); });
      },
      "tables"_a, "trail"_a, "node"_a, "observer"_a.none(), "value"_a, "site"_a.none());
}

}  // namespace

NB_MODULE(_native, m) {
  // A daemon thread may still hold a search when the interpreter exits.
  nb::set_leak_warnings(false);
  PyObject* fault = PyErr_NewException("distreach.kernel._native.Fault", nullptr, nullptr);
  m.attr("Fault") = nb::handle(fault);
  nb::register_exception_translator(raise_fault, fault);
  nb::exception<Malformed>(m, "Malformed");
  nb::exception<WriteFailure>(m, "WriteFailure");
  nb::exception<ReadFailure>(m, "ReadFailure");
  m.attr("SOURCES") = DISTREACH_SOURCES;

  bind_search(m);
  bind_parts(m);
  bind_liveness(m);
  bind_merging(m);

  nb::class_<RandomWalks>(m, "RandomWalks")
      .def("__init__",
           [](RandomWalks* made, const nb::dict& tables, size_t first, size_t workers,
              size_t threads) {
             new (made) RandomWalks(program_of(tables), first, workers, threads);
           })
      .def("take_turn", &RandomWalks::take_turn, WithoutGil())
      .def("steps", &RandomWalks::steps)
      .def("times", &RandomWalks::times);

  nb::class_<Walk>(m, "Walk")
      .def("__init__",
           [](Walk* made, const nb::dict& tables) { new (made) Walk(program_of(tables)); })
      .def("initial", &Walk::initial)
      .def("successors", &Walk::successors)
      .def("describe", &Walk::describe)
      .def("bounds", &Walk::bounds)
      .def("includes", &Walk::includes);

  nb::class_<ErrorWalk>(m, "ErrorWalk")
      .def("__init__", [](ErrorWalk* made,
                          const nb::dict& tables) { new (made) ErrorWalk(program_of(tables)); })
      .def("take_turn", &ErrorWalk::take_turn, WithoutGil())
      .def("choices", &ErrorWalk::choices)
      .def("steps", &ErrorWalk::steps);

  nb::class_<Run>(m, "Run")
      .def_ro("initial", &Run::initial)
      .def_ro("steps", &Run::steps)
      .def_ro("permutations", &Run::permutations)
      .def_ro("premise", &Run::premise);
  m.def("replay", [](const nb::dict& tables, const std::vector<uint64_t>& numbers) {
    Program program = program_of(tables);
    return without_gil([&] { return replay_of(program, numbers); });
  });

  m.def("describe", [](const nb::dict& tables, const nb::dict& columns) {
    Arrays held;
    auto [cells, lower, upper] = describe(program_of(tables), from_python(columns, held));
    return nb::make_tuple(to_numpy(std::move(cells)), to_numpy(std::move(lower)),
                          to_numpy(std::move(upper)));
  });

  m.def("vector_variants", &Zones::variants);
  nb::class_<ZoneOperations>(m, "ZoneOperations")
      .def(nb::init<int, const std::string&>())
      .def("successors", &ZoneOperations::successors)
      .def("difference", &ZoneOperations::difference)
      .def("compare", &ZoneOperations::compare)
      .def("summary", &ZoneOperations::summary);
}
