import pytest

from ledger_core import ReviewPolicy

in_memory = pytest.mark.parametrize("engine", ["memory"])


def proposed(sdk, text, name="rules", **policy):
    """Saves and runs a rule set, and gives what waits of it."""
    sdk.rules.save(name, text)
    if policy:
        sdk.rules.set_policy(name, ReviewPolicy(**policy))
    sdk.rules.run(name)
    return list(sdk.review.pending(rule_set=name))


def statuses(sdk):
    return [item.status.value for item in sdk.review.candidates()]
