import pytest

from ledger_core import View
from tests.models import Company, refused

SAID = [("a", "X", 0.6), ("b", "X", 0.6), ("c", "Y", 0.8), ("d", "Z", 0.7), ("e", "Z", 0.1), ("f", "W", 0.2)]


@pytest.fixture
def acme(sdk):
    ref = sdk.ref(Company, code="A1")
    sdk.set(Company.name, ref, "Superseded by its own source", meta={"source": "a", "confidence": 1})
    for source, name, confidence in SAID:
        sdk.set(Company.name, ref, name, meta={"source": source, "confidence": confidence})
    return ref


VIEWS = [
    (View(), "W"),
    (View(sources=["a", "c"]), "Y"),
    (View(min_confidence=0.65), "Z"),
    (View(choose="source_priority", priority=["nobody", "b", "c"]), "X"),
    (View(choose="source_priority", sources=["c", "d"]), "Y"),
    (View(choose="confidence"), "Y"),
    (View(choose="confidence", combine="noisy_or"), "X"),
    (View(choose="confidence", combine="mean", sources=["a", "b", "d", "e"]), "X"),
    (View(choose="confidence", combine="highest", sources=["a", "b", "d", "e"]), "Z"),
]


def test_every_read_honours_a_stored_view(sdk, acme):
    for view, name in VIEWS:
        sdk.views.save("mine", view)
        cut = sdk.as_of(view="mine")
        assert cut.view == view
        assert cut.get(acme).name == cut.datoms(acme)[0].value == cut.get(acme).provenance("name")[0].value == name
        assert [value for value in "WXYZ" if cut.find(Company, name=value)] == [name]
        assert cut.query("n(N) :- company:name(_, N).", goal="n") == [(name,)]
        assert [change.fields[0].new for change in sdk.head().diff(cut)] == ([] if name == "W" else [name])


def test_a_time_cut_off_leaves_out_later_claims(sdk, acme):
    assert sdk.as_of(view=View(recorded_until=sdk.as_of(5).time)).get(acme).name == "Y"


def test_a_name_follows_its_newest_definition_and_an_id_does_not(sdk, acme):
    first = sdk.views.save("mine", View(sources=["a"]))
    sdk.views.save("mine", View(sources=["c"]))
    assert [sdk.as_of(view=view).get(acme).name for view in (first, "mine")] == ["X", "Y"]
    sdk.views.delete("mine")
    assert sdk.views.all() == {}
    with refused("NOT_FOUND", "no view"):
        sdk.as_of(view="mine")


@pytest.mark.parametrize(
    "options", [{"sources": "a"}, {"choose": "best"}, {"min_confidence": 2}, {"recorded_until": "soon"}]
)
def test_a_bad_view_is_refused(options):
    with refused("INVALID_VALUE"):
        View(**options)
