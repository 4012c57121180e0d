"""Pages as a person reads them."""

import html
import re


def words(response):
    """The text of the page's main part, or of a fragment, with single spaces."""
    main = response.text.partition("<main")[2].partition(">")[2] or response.text
    spaced = re.sub(r"</(td|th|li|p|div|h\d|summary|pre)>", " ", main)
    return " ".join(html.unescape(re.sub(r"<[^>]+>", "", spaced)).split())


def links(response, label):
    return [html.unescape(url) for url in re.findall(rf'href="([^"]+)"[^>]*>{re.escape(label)}<', response.text)]


def hidden_fields(response, form_id):
    form = response.text.partition(f'id="{form_id}"')[2].partition("</form>")[0]
    return {name: html.unescape(text) for name, text in re.findall(r'type="hidden" name="(\w+)" value="([^"]*)"', form)}
