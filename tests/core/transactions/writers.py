"""What the other processes of the concurrency tests do. Run as `python -m ... ROLE LOCATION NAME`."""

import json
import random
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import count

from ledger_core import Event, LedgerError, Query, SDKStore
from ledger_core.log.records import Record
from ledger_core.transactions.ledger import Terms

ROUNDS = 6


def contend(sdk, name):
    """Appends under random conditions, each noted in its event. Gives the ids that were acknowledged."""
    rng, acknowledged = random.Random(name), []
    for _ in range(ROUNDS):
        tags, after = rng.sample("abcdef", rng.randint(1, 2)), sdk.head().last_id
        time.sleep(rng.random() / 200)
        try:
            event = Event("contended", rng.sample("abcdef", 2), {"tags": tags, "after": after})
            acknowledged.append(sdk.events.append([event], fail_if=Query(tags=tags), after=after))
        except LedgerError as error:
            assert error.code == "CONDITION_FAILED", error
        acknowledged.append(sdk.events.append([Event("private", [name])], fail_if=Query(tags=[name]), after=after))
    return acknowledged


def five_contenders(sdk, name):
    print("ready", flush=True)
    sys.stdin.readline()
    with ThreadPoolExecutor(5) as threads:
        print(json.dumps([i for ids in threads.map(lambda n: contend(sdk, f"{name}-{n}"), range(5)) for i in ids]))


def hold_the_lock(sdk, name):
    def build(batch):
        batch.add(Record("event", name, value="{}"))
        batch.flush()
        print("holding", flush=True)
        if sys.stdin.readline().strip() != "commit":
            sys.exit()

    sdk._ledger.write(Terms(sdk.actor), build)


def write_for_ever(sdk, name):
    """Commits of 30 claims, each reported once it is acknowledged, and then the error that ended them."""
    for number in count():
        company = sdk.ref("Company", code=f"{name}-{number}")
        try:
            with sdk.transaction() as tx:
                for _ in range(30):
                    tx.add("company:tag", company, random.randbytes(400).hex())
        except LedgerError as error:
            print(error.code, flush=True)
            return
        print(company.code, flush=True)


if __name__ == "__main__":
    role, location, name = sys.argv[1:]
    globals()[role](SDKStore.open(location, actor=name), name)
