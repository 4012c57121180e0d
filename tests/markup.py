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
