"""A small ledger with one of everything that a package shows."""

from types import SimpleNamespace

from ledger_core import Event, ImportOptions, SDKStore
from tests.models import BLOCKING, OWNERSHIP, Company, Holding, hold

REGISTER = "code,name,staff\nA,Alder Ltd,10\nB,Birch Ltd,-4\nC,Cedar Ltd,30\nS,Secret Ltd,7777\nX,Xenon Ltd,50\n"


def tell(folder, location=None, **options):
    """A is held by B and B by C. X is blocked and owns most of A. S has nothing to do with any of them."""
    sdk = SDKStore.from_schema_classes([Company, Holding], location, actor="ada", **options)
    (folder / "register.csv").write_text(REGISTER)
    [loaded] = sdk.imports.load(folder / "register.csv", ImportOptions(entity="Company", keys=["code"], source="reg"))
    a, b, c, s, x = (sdk.ref(Company, code=code) for code in "ABCSX")
    sdk.set(Company.parent, a, b)
    premise = sdk.set(Company.parent, b, c)
    sdk.add(Company.tag, x, "blocked")
    hold(sdk, 1, x, a, 60)
    sdk.set(Company.parent, s, sdk.ref(Company, code="T"))
    sdk.rules.save("ownership", OWNERSHIP)
    sdk.rules.save("blocking", BLOCKING)
    run, blocking = sdk.rules.run("ownership"), sdk.rules.run("blocking")
    bea = sdk.acting_as("bea")
    waiting = {(item.ref.code, item.predicate): item for item in sdk.review.pending()}
    accepted = bea.review.accept(waiting["A", "company:ultimate_parent"], note="seen in the register")
    bea.review.accept(waiting["A", "company:tag"])
    cyd = sdk.acting_as("cyd.clerk")
    cyd.review.reject(waiting["B", "company:ultimate_parent"], reason="C is only a nominee")
    before_retraction = sdk.head().seq
    retraction = sdk.retract(premise, reason="=wrong <b>parent</b>")
    sdk.correct(sdk.history(c, Company.name)[0], "Cedar plc", reason="typo")
    sdk.events.append(Event("phoned", tags=[s], data={"about": "Secret Ltd"}))
    return SimpleNamespace(
        sdk=sdk,
        a=a,
        b=b,
        c=c,
        s=s,
        x=x,
        loaded=loaded,
        run=run,
        blocking=blocking,
        premise=premise,
        accepted=accepted,
        retraction=retraction,
        before_retraction=before_retraction,
    )
