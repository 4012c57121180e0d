import re

from playwright.sync_api import expect

from ledger_core import SDKStore
from tests.browsers import accessibility_faults

HELD = 'propose company:flag(C, "held") :- holding:asset(H, C), holding:percent(H, P), P > 99.'
NUMBERS = "n(0). n(N + 1) :- n(N), N < 999.\n"
SLOW = NUMBERS + 'propose company:flag(C, "x") :- company:exists(C), n(A), n(B), n(D), n(E), A + B + D + E < 0.'
RUNAWAY = 'n(0). n(N + 1) :- n(N).\npropose company:flag(C, "x") :- company:exists(C), n(N), N < 0.'


def test_rules_are_written_previewed_run_and_questioned(installation, tab):
    def press(name):
        tab.get_by_role("button", name=name, exact=True).click()

    def run_instead(text):
        tab.goto(f"{server.url}/ledgers/demo/rules/held/")
        editor.fill(text)
        press("Save and run")
        press("Confirm, save and run")

    editor = tab.get_by_label("Rules", exact=True)
    with installation.serving("--demo") as server:
        tab.goto(server.link)
        tab.goto(f"{server.url}/ledgers/demo/new-rule-set/")
        tab.get_by_label("Name").fill("held")
        editor.fill('// 🙂\npropose company:flag(C, "🙂") :- holding:aset(_, C).')
        expect(tab.locator("#faults")).to_contain_text("Did you mean holding:asset?")
        expect(tab.locator(".line.faulty")).to_contain_text("holding:aset")
        assert accessibility_faults(tab) == []
        press("Line 2, column 33")
        assert editor.evaluate("area => area.value.slice(area.selectionStart)") == "holding:aset(_, C)."

        editor.fill("p(Holding) :- ")
        tab.get_by_label("Filter the predicates").fill("percent")
        expect(tab.get_by_role("button", name="holding:asset")).to_be_hidden()
        press("holding:percent")
        expect(editor).to_have_value("p(Holding) :- holding:percent(Holding, Percent)")

        editor.fill(HELD.replace("99", "50"))
        editor.press("Control+Enter")
        expect(tab.get_by_role("region", name="Changes to the candidates")).to_contain_text("held")
        expect(tab.locator("#faults")).to_contain_text("fit the schema")
        assert accessibility_faults(tab) == []

        signed_in = tab.context.cookies()
        tab.context.clear_cookies(name=re.compile("session"))
        press("Save")
        expect(tab).to_have_url(re.compile("sign-in"))
        tab.context.add_cookies(signed_in)
        tab.goto(f"{server.url}/ledgers/demo/new-rule-set/")
        press("Restore it")
        press("Save")
        expect(tab.get_by_text("Saved as version 1.")).to_be_visible()
        expect(editor).to_have_value(HELD.replace("99", "50"))
        tab.goto(f"{server.url}/ledgers/demo/new-rule-set/")
        expect(tab.get_by_text("You left a text here")).to_be_hidden()

        # The worker must outlive both a run that is cancelled and one that never ends.
        tab.goto(f"{server.url}/ledgers/demo/rules/held/")
        editor.fill(RUNAWAY)
        press("Save and run")
        expect(tab.get_by_role("alert")).to_contain_text("stopped at the limit of 20,000 rounds")
        press("Confirm, save and run")
        expect(tab.get_by_text("stopped at the limit of 100,000 rounds")).to_be_visible()

        with SDKStore.open(installation.home / "ledgers/demo.db") as sdk:
            sdk.rules.save("slow", SLOW)
        tab.goto(f"{server.url}/ledgers/demo/rules/")
        press("Run slow")
        expect(tab.get_by_text("Deriving tuples")).to_be_visible()
        press("Cancel")
        expect(tab.get_by_text("cancelled").first).to_be_visible()

        run_instead(HELD)
        expect(tab.get_by_text("Version 3 gave")).to_be_visible()
        tab.get_by_role("link", name="Ask why not").click()
        tab.get_by_label("Company", exact=True).fill("C005")
        tab.get_by_label("Flag").fill("held")
        press("Explain")
        expect(tab.locator(".rule-finding")).to_contain_text("> 99 is false")
        assert accessibility_faults(tab) == []
        for name in ("Results", "Versions", "Runs"):
            tab.get_by_role("navigation", name="Rule set").get_by_role("link", name=name).click()
            expect(tab).to_have_title(re.compile(f"{name} of held"))
            assert accessibility_faults(tab) == []
