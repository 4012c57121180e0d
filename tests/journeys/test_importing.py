from playwright.sync_api import expect

from tests.browsers import accessibility_faults

FILE = "Fees, first quarter\n\nNr.;Firma;Betrag;Seit;Tags\n007;Müller AG;1.234,50 €;03.04.2024;a|b\n008;Zoë;7 €;;\n"


def test_a_file_is_uploaded_mapped_previewed_loaded_and_undone(installation, tab, tmp_path):
    (tmp_path / "fees 2024-03-31.csv").write_bytes(FILE.encode("cp1252"))
    with installation.serving("--demo") as server:
        tab.goto(server.link)
        tab.goto(f"{server.url}/ledgers/demo/imports/")
        tab.get_by_text("Import a file").click()
        tab.get_by_label("File").set_input_files(tmp_path / "fees 2024-03-31.csv")
        tab.get_by_label("Entity type").fill("Client")
        tab.get_by_role("button", name="Upload").click()

        expect(tab.get_by_label("Use of Nr.")).to_have_value("key")
        expect(tab.get_by_label("Valid from")).to_have_value("2024-03-31")
        expect(tab.get_by_label("Format of Firma")).to_be_hidden()
        tab.get_by_label("Field of Firma").fill("name")
        tab.get_by_label("Format of Seit").select_option("Day first")
        assert accessibility_faults(tab) == []
        tab.get_by_role("button", name="Preview").click()

        expect(tab.get_by_role("region", name="Examples")).to_contain_text("betrag 1234.5 seit 2024-04-03 tags a, b")
        assert accessibility_faults(tab) == []
        tab.get_by_role("button", name="Import", exact=True).click()
        tab.get_by_role("link", name="See what changed").click()
        expect(tab.get_by_role("link", name="Müller AG").first).to_be_visible()

        tab.goto(f"{server.url}/ledgers/demo/imports/")
        tab.get_by_role("link", name="fees 2024-03-31.csv").click()
        tab.get_by_text("Undo this import").click()
        assert accessibility_faults(tab) == []
        tab.get_by_label("Why is it undone?").fill("It was a draft.")
        tab.get_by_role("button", name="Undo the import").click()
        expect(tab.get_by_text("9 claims were retracted")).to_be_visible()
