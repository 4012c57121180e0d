"""Advice from the library names the command's options. A page has controls in their place."""

import re

from django import template

register = template.Library()

_CONTROLS = {
    "--decimal": "the column's Format",
    "--date-order dmy, mdy or ymd": "the column's Format",
    "--encoding": "the Encoding setting",
    "--header-row": "the Header row setting",
    "--sheet": "the Sheet setting",
    "--time-zone": "the Time zone setting",
    "--multi": "“Several values”",
    "--key": "key",
    "--map": "the column's Field",
    ", or raise lock_timeout": " in a moment",
    "--valid-from": "Valid from",
    "with --lenient": "from a preview",
    "pass --key": "give it as the verifier key",
    "pass it with --since": "give it as the earlier checkpoint",
    "Pass --since with": "Give",
    "Pass --thorough.": "The command can remake them.",
    "Raise --max-size": "Use the command, which can raise the limit,",
    "Leave out --type": "Choose that type",
    "Leave out --multi": "Choose “One value”",
}
_OPTION = re.compile("|".join(map(re.escape, sorted(_CONTROLS, key=len, reverse=True))))
_MAPPING = re.compile(r"with --map [^=]*=(\w+)")


@register.filter
def on_page(advice: str) -> str:
    plain = _MAPPING.sub(r"by giving it the Field \1", str(advice))
    return _OPTION.sub(lambda found: _CONTROLS[found[0]], plain)
