"""The rule engine against clingo, and the cost of one proof or why-not on a large ledger.

Each side of a comparison runs in a process of its own. Ours opens the ledger, reads it and gives sorted rows
through `cut.query`; clingo loads a file of facts and grounds the program, and hands no row to Python.
"""

import argparse
import statistics
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from benchmarks import workloads
from benchmarks.measuring import Measured, apart, measured
from benchmarks.workloads import Company, code
from ledger_core import SDKStore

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


def ours(stem: Path, rules: str, goal: str) -> Measured:
    def query() -> object:
        with SDKStore.open(stem.with_suffix(".db")) as sdk:
            return sdk.head().query(rules, goal=goal)

    cost = measured(query)
    return cost._replace(result=len(cost.result))


def clingos(stem: Path, rules: str, goal: str) -> Measured:
    import clingo  # Only its own process pays for it.

    def ground() -> object:
        control = clingo.Control()
        control.load(str(stem.with_suffix(".lp")))
        control.ground([("base", [])])
        return control

    cost = measured(ground)
    return cost._replace(result=len(cost.result.symbolic_atoms) - stem.with_suffix(".lp").read_text().count('").'))


def compare(title: str, facts: Facts, rules: str, goal: str, stem: Path, replaced: Iterable[Fact] = ()) -> None:
    write_inputs(facts, rules, stem, replaced)
    mine, theirs = (apart(side, stem, rules, goal) for side in (ours, clingos))
    if mine.result != theirs.result:
        raise SystemExit(f"{title}: we derived {mine.result:,} rows and clingo {theirs.result:,}.")
    print(f"{title}: {mine.result:,} rows\n  ours    {mine}; target under 400 MB\n  clingo  {theirs}")
    print(f"  ratio   {mine.seconds / theirs.seconds:.2f}; target at most 1.5", flush=True)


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
