"""Reading the pages that the test client gives, as a browser would parse them."""

import csv
import io

from bs4 import BeautifulSoup


def soup(response, status=200):
    assert response.status_code == status, texts(BeautifulSoup(response.content, "html.parser"), "[role=alert], h1")
    return BeautifulSoup(response.content, "html.parser")


def words(node):
    return " ".join(node.get_text().split())


def texts(page, selector):
    return [words(node) for node in page.select(selector)]


def cells(page, selector="tbody tr"):
    return [texts(row, "th, td") for row in page.select(selector)]


def href(page, text):
    """That of the only link in the page's main part which reads so."""
    [found] = {link["href"] for link in page.select("main a") if words(link) == text}
    return found


def download(response):
    assert response["Content-Type"] == "text/csv; charset=utf-8"
    return b"".join(response.streaming_content)


def csv_rows(response):
    return list(csv.reader(io.StringIO(download(response).decode("utf-8-sig"), newline="")))


class Form:
    """A form as a browser holds it: opened once, and sent with its hidden fields."""

    def __init__(self, client, url, selector="main form[method=post]"):
        self.client, self.page = client, soup(client.get(url, follow=True))
        self.url, self.selector = url, selector

    def send(self, status=200, **typed):
        form = self.page.select_one(self.selector)
        kept = {item["name"]: item.get("value", "") for item in form.select("input:not([type=file], [type=checkbox])")}
        kept |= {item["name"]: item.get("value", "on") for item in form.select("input[type=checkbox][checked]")}
        answer = soup(self.client.post(form.get("action", self.url), kept | typed, follow=True), status)
        self.page = answer if status != 200 else self.page
        return answer
