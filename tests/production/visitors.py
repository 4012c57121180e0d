"""Somebody who uses the pages over HTTP. Each request goes to the next web process, as a balancing proxy sends it."""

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

    def send(self, method, path, **options):
        headers = self.headers | {"X-CSRFToken": self.cookies.get("csrftoken", "")}
        with requests.Session() as session:
            session.trust_env = False
            options |= {"headers": headers, "cookies": dict(self.cookies), "allow_redirects": False, "timeout": 60}
            response = session.request(method, next(self._servers) + path, **options)
        self.cookies |= response.cookies.get_dict()
        return response

    def get(self, path):
        response = self.send("GET", path)
        return self.get(response.headers["Location"]) if response.is_redirect else response

    def post(self, path, files=None, /, **form):
        """Gives the path that the form leads to."""
        response = self.send("POST", path, data=form, files=files)
        assert response.status_code == 302, response.text
        return response.headers["Location"]

    def wait_for(self, job):
        """Gives the job's page, once it has ended."""
        return eventually(lambda: 'id="progress"' not in (page := self.get(job).text) and page)

    def start_import(self, ledger, text):
        form = {"entity": "Company", "key": "code", "source": "registry"}
        return self.post(f"/ledgers/{ledger}/imports/", {"file": ("companies.csv", text)}, **form)

    def start_run(self, ledger, rules):
        return self.post(f"/ledgers/{ledger}/rules/ownership/", text=rules, run="on")

    def start_package(self, ledger):
        return self.post(f"/ledgers/{ledger}/packages/")

    def download(self, job):
        return self.get(re.sub(r"/jobs/([^/]+)/.*", r"/packages/\1/download/", job))
