"""The kernel with a shortcut against the kernel without, node for node."""

import random

import pytest

from distreach.families import generate
from distreach.kernel._native import Fault, Search
from distreach.program.compiler import compile_program
from distreach.program.observers import Observer
from distreach.program.schema import Edge, Op, flattened, rows
from tests.differential.long_run import random_case
from tests.evidence.reading import query, read
from tests.kernel.shards import exported

NEVER = 2**32
COUNTS = ("visited", "transitions", "stored", "stored_max", "waiting", "mistakes", "states")


def record(tables, rounds, many_zones=NEVER, **options):
    """All that can be seen of a search after its first rounds."""
    search = Search(tables, sequential=False, first_segment=0, many_zones=many_zones, **options)
    try:
        search.start()
        for _ in range(rounds):
            if (best := search.best()) is None:
                break
            search.open_class(best, 0)
            while search.left():
                search.step([], 60)
    except Fault as fault:
        return fault.args
    return visible(search)


def visible(search):
    nodes = [[values.tobytes() for values in batch.values()] for batch in exported(search)]
    counters = search.statistics.counters()._asdict() | {"growth": 0}
    return counters, search.findings.best(), search.trails.records(0, 0, 10**7), nodes


def random_tables(seed, order="bfs"):
    case = random_case(seed)
    document = read(case.text)
    goals = [query(document, text).goal for text in case.queries]
    observers = [Observer("goal", goal) for goal in goals if goal and seed % 4 < 2]
    return compile_program(document.network, observers, order).tables


def with_nothing_fixed(tables):
    """Reaches each guard and update through a jump, so that the kernel has to run them."""
    code = list(tables["code"])

    def jump_to(address):
        code.extend((Op.JUMP, address))
        return len(code) - 2

    edges = [
        edge._replace(guard=jump_to(edge.guard), update=jump_to(edge.update), resets_first=False)
        for edge in rows(Edge, tables, "edges")
    ]
    return tables | flattened(code=code, edges=edges)


def test_fixed_edges_change_nothing_in_random_models():
    for seed in range(400):
        tables = random_tables(seed)
        assert record(tables, 12) == record(with_nothing_fixed(tables), 12), seed


@pytest.mark.parametrize(
    ("family", "size"), [("csma", 7), ("lynch", 6), ("critical-region", 3), ("fddi", 30)]
)
def test_fixed_edges_change_nothing_in_the_families(family, size):
    tables = compile_program(read(generate(family, size)).network).tables
    assert record(tables, 1000) == record(with_nothing_fixed(tables), 1000)


def test_fixed_edges_tell_which_of_two_new_clocks_belongs_to_the_sender():
    text = """chan c;
        process P() { clock x; state idle, sent, heard, done; init idle;
            trans idle -> sent { sync c!; assign x = 0; }, idle -> heard { sync c?; assign x = 0; },
                sent -> done { guard x > 2; }, heard -> done { guard x < 1; }; }
        A = P(); B = P(); system A, B;"""
    tables = compile_program(read(text).network).tables
    assert record(tables, 1000) == record(with_nothing_fixed(tables), 1000)


@pytest.mark.parametrize(
    ("sender", "receiver", "value"),
    [
        ("n = 3, x = 0", "n = n + 1, x = 0", 4),
        ("x = 0, n = n + 5", "x = 0, n = 2", 2),
        ("n = next(), x = 0", "n = 2 * n, x = 0", 4),
        ("n = restarted()", "n = n + 1, x = 0", 8),
        ("n = n + 1, x = 1, x = 0", "x = n, x = 0", 2),
    ],
)
def test_updates_that_compute_keep_their_order_and_their_resets(sender, receiver, value):
    def process(name, action, update):
        return f"""process {name}() {{ clock x;
            int next() {{ return n + 1; }}  int restarted() {{ x = 0; return 7; }}
            state a, b, c; commit b; init a;
            trans a -> b {{ guard x > 2; sync {action}; assign {update}; }},
                b -> c {{ guard x < 1 && n == {value}; }}; }}"""

    text = f"""chan go; int n = 1;
        {process("S", "go!", sender)} {process("R", "go?", receiver)} system S, R;"""
    tables = compile_program(read(text).network).tables
    assert record(tables, 10)[0]["states"] == 5
    assert record(tables, 10) == record(with_nothing_fixed(tables), 10)


def wide_synchronisation(seed):
    """Processes that each choose among several edges of one event, with or without code."""
    rng = random.Random(seed)
    names = [f"P{p}" for p in range(rng.randint(2, 4))]
    lines = ["system:wide", "event:all", "event:own", "int:1:0:3:0:n"]
    clocks = {name: f"x{name}" for name in names}
    lines += [f"clock:1:{clock}" for clock in rng.sample([*clocks.values()], len(names))]
    for name, x in clocks.items():
        lines.append(f"process:{name}")
        for at in range(3):
            kinds = ["", "", f"invariant: {x}<=3", "urgent:", "committed:" * (seed % 5 == 0)]
            marks = filter(None, ["initial:" * (at == 0), rng.choice(kinds)])
            lines.append(f"location:{name}:l{at}{{{' : '.join(marks)}}}")
        for at in range(3):
            for event in ["own"] + ["all"] * rng.randint(1, 3):
                guard = rng.choice(["n<=3", "n!=1", f"{x}<2", f"{x}>=1", f"{x}==2"])
                updates = [f"{x}=0", f"{x}=0; n={at}", f"n={at + 1}", "nop"]
                update = rng.choice(updates + ["n=(n+1)%4"] * (seed % 3 == 0))
                edge = f"edge:{name}:l{at}:l{rng.randrange(3)}:{event}"
                lines.append(f"{edge}{{provided: {guard} : do: {update}}}")
    lines.append("sync:" + ":".join(f"{name}@all" for name in rng.sample(names, len(names))))
    return "\n".join(lines) + "\n"


def test_products_of_fixed_edges_change_nothing():
    for seed in range(200):
        tables = compile_program(read(wide_synchronisation(seed)).network).tables
        assert record(tables, 12) == record(with_nothing_fixed(tables), 12), seed


def test_products_tell_which_of_two_new_clocks_belongs_to_the_sender():
    text = """broadcast chan c; int turn;
        process P(const int id) { clock x; state idle, sent, heard, late, done; init idle;
            trans idle -> idle { assign turn = id; },
                idle -> sent { guard turn == id; sync c!; assign x = 0; },
                idle -> heard { sync c?; assign x = 0; },
                idle -> late { sync c?; }, idle -> done { sync c?; },
                sent -> done { guard x > 2; }, heard -> done { guard x < 1; }; }
        A = P(1); B = P(2); system A, B;"""
    tables = compile_program(read(text).network).tables
    assert record(tables, 1000) == record(with_nothing_fixed(tables), 1000)


def record_visits(tables, rounds, quota):
    """The same for a sequential search. Every round ends with all successors stored."""
    search = Search(tables, first_segment=0)
    try:
        search.start()
        for _ in range(rounds):
            if search.best() is None:
                break
            search.open_quota(quota, 0)
            while search.left():
                search.step([], 60)
    except Fault as fault:
        return fault.args, search.trails.records(0, 0, 10**7)
    counters, *rest = visible(search)
    return [counters[name] for name in COUNTS], rest


@pytest.mark.parametrize("order", ["bfs", "tw-bfs", "lap-bfs", "loose-bfs"])
def test_postponed_successors_change_nothing_in_random_models(order):
    for seed in range(200):
        tables = random_tables(seed, order)
        assert record_visits(tables, 1, 500) == record_visits(tables, 500, 1), seed


@pytest.mark.parametrize("order", ["bfs", "w-bfs", "t-bfs", "lap-bfs"])
@pytest.mark.parametrize(("family", "size"), [("fischer", 6), ("csma", 6), ("critical-region", 3)])
def test_postponed_successors_change_nothing_in_the_families(family, size, order):
    tables = compile_program(read(generate(family, size)).network, order=order).tables
    assert record_visits(tables, 1, 5000) == record_visits(tables, 5000, 1)


def test_cached_transitions_change_nothing_in_random_models():
    faults = 0
    for seed in range(400):
        tables = random_tables(seed)
        plain = record(tables, 12)
        assert record(tables, 12, many_zones=1) == plain, seed
        faults += isinstance(plain[0], int)
    assert faults >= 5


@pytest.mark.parametrize(("family", "size"), [("csma", 10), ("fischer", 10)])
def test_cached_transitions_that_outgrow_their_room_change_nothing(family, size):
    tables = compile_program(read(generate(family, size)).network).tables
    assert record(tables, 1000, many_zones=1) == record(tables, 1000)


@pytest.mark.parametrize("room", [2**9, 2**25])
def test_remembered_code_changes_nothing_in_random_models(room):
    for seed in range(400):
        tables = random_tables(seed)
        assert record(tables, 12, memo_bytes=room) == record(tables, 12, memo_bytes=0), seed


@pytest.mark.parametrize(
    ("name", "rounds"),
    [("conveyor", 400), ("leader-election-4N", 14), ("tendermint", 20), ("zeroconf", 9)],
)
def test_remembered_code_changes_nothing_in_public_models(shared_models, name, rounds):
    network = read((shared_models / "slow" / f"{name}.xml").read_text()).network
    tables = compile_program(network, order="bfs").tables
    plain = record(tables, rounds, memo_bytes=0)
    assert plain[0]["transitions"] > 1000
    assert record(tables, rounds) == record(tables, rounds, memo_bytes=2**14) == plain


def test_a_lone_sender_keeps_the_guard_under_which_no_receiver_joins():
    text = """broadcast chan c; clock x;
        process S() { state idle, sent; urgent sent; init idle; trans idle -> sent { sync c!; }; }
        process R() { state idle, heard; init idle;
            trans idle -> heard { guard x > 2 && x < 4; sync c?; }; }
        system S, R;"""
    tables = compile_program(read(text).network).tables
    assert record(tables, 10) == record(with_nothing_fixed(tables), 10)
