"""What a page of any status says, as one line."""

from tests.markup import soup, words


def said(response):
    page = soup(response, response.status_code)
    for block in page.select("td, th, li, p, div, h1, h2, summary, pre"):
        block.append(" ")
    return words(page.main or page)


def links(response, label):
    return [link["href"] for link in soup(response).select("main a") if words(link) == label]


def editor_fields(response):
    found = soup(response, response.status_code).select("#editor input[type=hidden]")
    return {field["name"]: field["value"] for field in found}
