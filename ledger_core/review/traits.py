"""What a program's conclusions can depend on besides the presence and absence of facts."""

from dataclasses import dataclass
from weakref import finalize

from ledger_core.rules.clauses import Aggregate, constants, literals
from ledger_core.rules.functions import TODAY
from ledger_core.rules.program import Program


@dataclass(frozen=True, slots=True)
class Traits:
    aggregates: bool
    reads_today: bool

    @property
    def rigid(self) -> bool:
        """Whether each of its proofs holds, unchanged, exactly as long as its own premises do."""
        return not (self.aggregates or self.reads_today)


_known: dict[int, Traits] = {}


def traits_of(program: Program) -> Traits:
    """Remembered for as long as the program lives."""
    if (found := _known.get(id(program))) is None:
        parts = [item for clause in program.types for item in literals((clause.head, *clause.body))]
        summed = [item.value for item in parts if isinstance(item, Aggregate)]
        today = any(constant.value is TODAY for constant in constants(*parts, *summed))
        found = _known[id(program)] = Traits(bool(summed), today)
        finalize(program, _known.pop, id(program), None)
    return found
