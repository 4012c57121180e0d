"""Somebody who uses the pages and the API. Each request goes to the next web process, as a proxy would send it."""

import re
from itertools import cycle
from urllib.parse import urlsplit

import requests

from tests.installations import eventually


class Visitor:
    def __init__(self, servers, origin=None):
        """With an origin, requests look as they do behind a proxy that has ended TLS."""
        self.servers, self._servers, self.cookies, self.headers = servers, cycle(servers), {}, {}
        if origin:
            forwarded = {"X-Forwarded-Proto": "https", "X-Forwarded-For": "192.0.2.7"}
            self.headers = {"Host": urlsplit(origin).netloc, "Origin": origin, **forwarded}

    def send(self, method, path, headers=(), **options):
        headers = self.headers | {
            "X-CSRFToken": self.cookies.get("csrftoken", ""),
            "Connection": "close",
            **dict(headers),
        }
        with requests.Session() as session:
            session.trust_env = False
            options |= {"headers": headers, "cookies": dict(self.cookies), "allow_redirects": False, "timeout": 120}
            response = session.request(method, next(self._servers) + path, **options)
        self.cookies |= response.cookies.get_dict()
        return response

    def get(self, path):
        response = self.send("GET", path)
        return self.get(response.headers["Location"]) if response.is_redirect else response

    def post(self, path, /, **form):
        """Gives the path that the form leads to."""
        response = self.send("POST", path, data=form)
        assert response.status_code == 302, response.text
        return response.headers["Location"]

    def api(self, ledger, path, body=None, **options):
        """The answer of a request that has to succeed."""
        method = "GET" if body is None and not options else "POST"
        response = self.send(method, f"/api/v1/ledgers/{ledger}{path}", json=body, **options)
        assert response.ok, response.text
        return response.json()

    def write(self, ledger, tag):
        """The tag is its own idempotency key."""
        body = {"writes": [{"op": "add", "entity": "company/code=A", "field": "tag", "value": tag}]}
        return self.send("POST", f"/api/v1/ledgers/{ledger}/transactions", json=body, headers={"Idempotency-Key": tag})

    def start(self, ledger, path, body):
        """Gives the path of the job's page."""
        return f"/ledgers/{ledger}/jobs/{self.api(ledger, path, body)['id']}/"

    def wait_for(self, job, ending="done"):
        """Gives the job's page, once it has ended."""
        ended = eventually(lambda: (found := self.get(f"/api/v1{job[:-1]}").json()).get("finished") and found, 180)
        assert ended["state"] == ending, ended
        return self.get(job).text

    def upload(self, ledger, text):
        return self.api(ledger, "/uploads?name=companies.csv", data=text.encode())["id"]

    def start_import(self, ledger, upload):
        return self.start(ledger, "/imports", {"upload": upload, "entity": "Company", "keys": ["code"]})

    def start_run(self, ledger):
        """By the page's own button."""
        return self.post(f"/ledgers/{ledger}/rules/ownership/runs/")

    def start_package(self, ledger):
        return self.start(ledger, "/packages", {})

    def start_migration(self, ledger):
        plan = [{"op": "rename_field", "field": "company:name", "to": "legal_name"}]
        return self.start(ledger, "/migrations", {"plan": plan})

    def download(self, job):
        return self.get(re.sub(r"/jobs/([^/]+)/.*", r"/packages/\1/download/", job))
