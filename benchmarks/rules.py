"""The rule engine against clingo, and the cost of one proof or why-not on a large ledger.

Each side of a comparison runs in a process of its own. Ours opens the ledger, reads it and gives sorted rows
through `cut.query`; clingo loads a file of facts and grounds the program, and hands no row to Python.
"""

import argparse
import multiprocessing
import re
import statistics
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple, TypeVar

from benchmarks import workloads
from benchmarks.workloads import Company, code
from ledger_core import SDKStore

T = TypeVar("T")
Fact = tuple[str, int, int | str]
"""A field, the number of a company, and the value: for a parent, its number."""
Facts = Iterator[Fact]

ANCESTRY = """
ancestor(C, P) :- company:parent(C, P).
ancestor(C, A) :- ancestor(C, P), company:parent(P, A).
"""
OWNERSHIP = ANCESTRY + "propose company:ultimate_parent(C, A) :- ancestor(C, A), not company:parent(A, _)."
JOIN = """
foreign(C, L) :- company:parent(C, P), company:country(P, L), company:sector(C, S), not company:tag(P, S),
    not company:country(C, L).
"""
CROWDED = """
propose company:tag(C, "large") :- company:exists(C),
    N = sum S { company:parent(D, C), company:staff(D, S), company:sector(D, "Sector 3") }, N >= 2000.
"""
_CHAIN = 19  # Edges in a chain, which gives 190 pairs: ten for each edge.
_ASKED = 200


class Cost(NamedTuple):
    rows: int
    seconds: float
    cpu: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s ({self.cpu:.2f} s CPU), {self.megabytes:.0f} MB"


def chains(edges: int) -> Facts:
    for edge in range(edges):
        child = edge + edge // _CHAIN
        yield "parent", child, child + 1


def register(facts: int) -> Facts:
    companies = facts // 4
    for number in range(companies):
        yield "parent", number, number * 7919 % companies
        yield "country", number, f"Country {number % 53}"
        yield "sector", number, f"Sector {number % 11}"
        yield "tag", number, f"Sector {number % 7}"


def earlier(facts: int) -> Facts:
    """Values that the register has since replaced, for a fifth of its companies."""
    for number in range(0, facts // 4, 5):
        yield "country", number, "Elsewhere"
        yield "sector", number + 1, "Other"


def write_inputs(facts: Facts, rules: str, stem: Path, replaced: Iterable[Fact] = ()) -> None:
    with (
        SDKStore.from_schema_classes([Company], ledger_path=stem.with_suffix(".db")) as sdk,
        sdk.transaction() as tx,
        stem.with_suffix(".lp").open("w") as program,
    ):
        program.write(rules.replace("company:", ""))
        for field, number, value in replaced:
            tx.set(f"company:{field}", sdk.ref(Company, code=code(number)), value)
        for field, number, value in facts:
            text = code(value) if isinstance(value, int) else value
            stored = sdk.ref(Company, code=text) if field == "parent" else text
            (tx.add if field == "tag" else tx.set)(f"company:{field}", sdk.ref(Company, code=code(number)), stored)
            program.write(f'{field}("{code(number)}","{text}").\n')


def _cost(work: Callable[[], Callable[[], int]]) -> Cost:
    started, cpu = time.perf_counter(), time.process_time()
    count = work()
    seconds, cpu = time.perf_counter() - started, time.process_time() - cpu
    # Unlike ru_maxrss, this does not inherit the peak of the process that spawned us.
    [peak] = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    return Cost(count(), seconds, cpu, int(peak) / 1024)


def ours(stem: Path, rules: str, goal: str) -> Cost:
    def work() -> Callable[[], int]:
        with SDKStore.open(stem.with_suffix(".db")) as sdk:
            return sdk.head().query(rules, goal=goal).__len__

    return _cost(work)


def clingos(stem: Path, rules: str, goal: str) -> Cost:
    import clingo  # Only its own process pays for it.

    def work() -> Callable[[], int]:
        control = clingo.Control()
        control.load(str(stem.with_suffix(".lp")))
        control.ground([("base", [])])
        return lambda: len(control.symbolic_atoms) - stem.with_suffix(".lp").read_text().count('").')

    return _cost(work)


def apart(work: Callable[..., T], *args: object) -> T:
    """In a fresh process, which has neither the caches nor the garbage of the one that wrote the ledger."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *args).result()


def compare(title: str, facts: Facts, rules: str, goal: str, stem: Path, replaced: Iterable[Fact] = ()) -> None:
    write_inputs(facts, rules, stem, replaced)
    mine, theirs = (apart(side, stem, rules, goal) for side in (ours, clingos))
    if mine.rows != theirs.rows:
        raise SystemExit(f"{title}: we derived {mine.rows:,} rows and clingo {theirs.rows:,}.")
    print(f"{title}: {mine.rows:,} rows\n  ours    {mine}; target under 400 MB\n  clingo  {theirs}")
    print(f"  ratio   {mine.seconds / theirs.seconds:.2f} ({mine.cpu / theirs.cpu:.2f} by CPU); target at most 1.5")


def ask(entries: int, path: Path) -> None:
    """Each question takes a new cut and another company, so it reads from the ledger all that it needs.

    The first one in a process also builds the parser.
    """
    with SDKStore.open(path) as sdk:
        groups = range(0, entries // workloads.FIELDS, 10)
        heads = groups[:: max(1, len(groups) // _ASKED)]

        def ref(text: str) -> object:
            return sdk.ref(Company, code=text)

        questions: dict[str, Callable[[int], object]] = {
            "proof": lambda n: sdk.head().why(OWNERSHIP, Company.ultimate_parent, ref(code(n + 3)), ref(f"TOP{n:08}")),
            "why-not": lambda n: sdk.head().why_not(OWNERSHIP, Company.ultimate_parent, ref(code(n + 5)), ref("X")),
            "why-not of a sum": lambda n: sdk.head().why_not(CROWDED, Company.tag, ref(code(n)), "large"),
            "explanation by a saved rule set": lambda n: (
                sdk.rules.explain("ownership", Company.ultimate_parent, ref(code(n + 7)), ref(f"TOP{n:08}")).proof
            ),
        }
        for title, question in questions.items():
            each, cpu = [], time.process_time()
            for head in heads:
                started = time.perf_counter()
                if not question(head):
                    raise SystemExit(f"The {title} for group {head} is empty.")
                each.append((time.perf_counter() - started) * 1000)
            mean_cpu = (time.process_time() - cpu) * 1000 / len(heads)
            print(
                f"One {title} among {entries:,} entries: median {statistics.median(each):.2f} ms, slowest"
                f" {max(each):.1f} ms, first {each[0]:.1f} ms (mean CPU {mean_cpu:.2f} ms); target under 50 ms",
                flush=True,
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--entries", type=int, default=1_000_000, help="a tenth as many edges, half as many facts")
    entries = parser.parse_args().entries
    edges, facts = -(-entries // (10 * _CHAIN)) * _CHAIN, entries // 2
    with tempfile.TemporaryDirectory() as folder:
        compare(f"Closure of {edges:,} edges", chains(edges), ANCESTRY, "ancestor", Path(folder, "closure"))
        compare(f"Join with negation over {facts:,} facts", register(facts), JOIN, "foreign", Path(folder, "join"))
        history = Path(folder, "history")
        compare(
            "The same, where clingo is spared the history", register(facts), JOIN, "foreign", history, earlier(facts)
        )
        with SDKStore.from_schema_classes([Company], ledger_path=Path(folder, "large.db")) as sdk:
            workloads.load(sdk, entries)
            sdk.rules.save("ownership", OWNERSHIP)
        apart(ask, entries, Path(folder, "large.db"))


if __name__ == "__main__":
    main()
