"""The manual's examples run, its links lead somewhere, and it names all that a user can meet."""

import re
import subprocess
import sys

import pytest

from ledger_core import ErrorCode, limits
from tests import public_surface
from tests.surroundings import ROOT

PAGES = {path: path.read_text() for path in [*sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("*.md"))]}
MANUAL = "\n".join(PAGES.values())


def page(name):
    return PAGES[ROOT / "docs" / f"{name}.md"]


def blocks(text, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("path", [path for path, text in PAGES.items() if blocks(text, "python")], ids=lambda p: p.stem)
def test_python_examples_run(path, tmp_path):
    (tmp_path / "example.py").write_text("\n".join(blocks(PAGES[path], "python")))
    done = subprocess.run([sys.executable, "example.py"], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_the_tutorial_prints_what_it_shows(installation):
    steps = re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", "".join(blocks(page("tutorial"), "console")), re.MULTILINE)
    assert len(steps) > 10
    with installation.serving("--demo"):
        for command, shown in steps:
            script = f'workbench() {{ "$0" -m workbench "$@"; }}; {command}'
            done = subprocess.run(["bash", "-c", script, sys.executable], check=True, **installation.options)
            pattern = re.escape(shown).replace(re.escape("...\n"), "(?:.*\n)*")
            assert re.fullmatch(pattern, done.stdout), f"{command}\n{done.stdout}"


def test_links_lead_somewhere():
    def anchors(path):
        headings = re.findall(r"^#+ (.*)", PAGES.get(path, ""), re.MULTILINE)
        return {"", *(re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings)}

    broken = []
    for path, text in PAGES.items():
        for file, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", text):
            target = (path.parent / file).resolve() if file else path
            broken += [(path.name, file, anchor)] * (not target.exists() or anchor not in anchors(target))
    assert broken == []


def test_the_readme_lists_every_page():
    assert [
        path.name for path in ROOT.glob("docs/*.md") if f"(docs/{path.name})" not in PAGES[ROOT / "README.md"]
    ] == []


def test_every_command_and_option_is_described():
    commands = public_surface.commands()
    assert [name for name in commands if f"`workbench {name}`" not in page("commands")] == []
    for name, actions in commands.items():
        about = "\n".join(text for text in PAGES.values() if re.search(rf"(workbench |`){name}\b", text))
        options = [option for action in actions for option in action.option_strings]
        assert [(name, option) for option in options if not re.search(rf"{option}(?![\w-])", about)] == []


def test_every_setting_is_described():
    assert [name for name in public_surface.variables() if f"`{name}`" not in page("deployment")] == []
    assert [name for name in public_surface.ledger_settings() if name not in MANUAL] == []


def test_every_error_code_is_described():
    assert set(re.findall(r"`([A-Z_]+)`", page("errors"))) == set(ErrorCode)


def test_every_limit_is_stated():
    stated = "".join(map(page, ["limits", "rules", "branches"]))
    sizes = {name: size for name, size in vars(limits).items() if name.isupper()}
    assert [name for name, size in sizes.items() if not re.search(rf"\b{size:,.0f}(?!,?\d)", stated)] == []
