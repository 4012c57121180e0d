"""How many claims each field has had."""

from ledger_core.facts.frame import Frame
from ledger_core.facts.summaries import Headcount
from ledger_core.storage.usage import count_claims

COUNTED = 10_000


def claims_by_field(frame: Frame) -> dict[str, Headcount]:
    """Over the whole history up to the frame's commit, ended and retracted ones too. Counting stops at `COUNTED`."""
    window = frame.window
    counts = count_claims(window.log.database, frame.schema.predicates, window.commit.last_id, COUNTED + 1)
    return {name: Headcount(min(count, COUNTED), count <= COUNTED) for name, count in counts.items()}
