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
    "Leave out --type": "Choose that type",
    "Leave out --multi": "Choose “One value”",
}
_OPTION = re.compile("|".join(sorted(_CONTROLS, key=len, reverse=True)))


@register.filter
def on_page(advice: str) -> str:
    """Advice that names the command's options, with the page's controls in their place."""
    return _OPTION.sub(lambda found: _CONTROLS[found[0]], advice)
