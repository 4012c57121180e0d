import json
from itertools import pairwise
from urllib.parse import parse_qs

import pytest
from django.test import Client

from tests.models import OWNERSHIP, Company, companies
from workbench.accounts.tokens import issue_token
from workbench.jobs.running import run_job


class Api:
    """A token's holder. A path without /api/ lies under the ledger, and keywords are the query string."""

    def __init__(self, user, ledger, role):
        self.user, self.base = user, f"/api/v1/ledgers/{ledger.name}"
        self.token = issue_token(user, ledger, "test", role)
        self.client = Client(headers={"Authorization": f"Bearer {self.token}"})

    def send(self, method, path, body=None, /, *, headers=None, content_type="application/json", **query):
        content = body if isinstance(body, str | bytes) else "" if body is None else json.dumps(body)
        path, _, written = (path if path.startswith("/api/") else self.base + path).partition("?")
        query |= parse_qs(written)
        return self.client.generic(method, path, content, content_type, headers=headers, query_params=query)

    def ask(self, method, path, body=None, /, *, status=200, **options):
        response = self.send(method, path, body, **options)
        assert response.status_code == status, response.content
        return response.json() if response.content else None

    def get(self, path, /, **options):
        return self.ask("GET", path, **options)

    def post(self, path, body=None, /, **options):
        return self.ask("POST", path, body, **options)

    def write(self, *writes, status=200, headers=None, **terms):
        return self.post("/transactions", {"writes": writes, **terms}, status=status, headers=headers)

    def set(self, entity, field, value, *, status=200, **more):
        """Gives the claim's id, or the error."""
        answer = self.write({"op": "set", "entity": entity, "field": field, "value": value, **more}, status=status)
        return answer["entry_ids"][0] if status == 200 else answer

    def fields(self, address, **cut):
        return self.get("/entity", address=address, **cut)["fields"]

    def pages(self, path, body=None, /, **query):
        while True:
            yield (page := self.ask("POST" if body else "GET", path, body, **query))
            if page["next"] is None:
                return
            query["cursor"] = page["next"]

    def every(self, path, body=None, /, **query):
        """Through pages of two, so that every list's cursor is used."""
        return [item for page in self.pages(path, body, **{"limit": 2} | query) for item in page["items"]]

    def finish(self, path, body=None, /, *, state="done", **options):
        """Asks for a job, runs it as a worker does, and gives its result or else its error."""
        response = self.send("POST", path, body, **options)
        assert response.status_code == 202, response.content
        run_job(response.json()["id"])
        job = self.get(response["Location"])
        assert job["state"] == state, job
        return job["result"] or job["error"]


@pytest.fixture
def holder(member, ledger):
    return lambda role, name=None: Api(member(role, name).user, ledger, role)


@pytest.fixture
def api(holder):
    return holder("administrator", "ada")


@pytest.fixture
def chain(ledger):
    """A is under B, B under C and C under D, with the rule set `ownership`. Gives the three claims."""
    sdk = ledger.store
    refs = companies(sdk, *"ABCD")
    sdk.rules.save("ownership", OWNERSHIP)
    return [sdk.set(Company.parent, child, parent) for child, parent in pairwise(refs)]
