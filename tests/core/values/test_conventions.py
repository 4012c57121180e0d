from datetime import UTC, date, datetime
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest

from ledger_core.values.conventions import Survey
from ledger_core.values.conversions import from_text
from tests.models import refused


def column(kind, cells, chosen=None, zone=None):
    survey = Survey(kind)
    for row, cell in enumerate(cells, 2):
        survey.see(row, cell)
    convention = survey.settle(chosen, zone)
    return [convention.read(cell) for cell in cells]


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        ("1.234|2.5", "1.234 2.5"),
        ("1.234|2,5", "1234 2.5"),
        ("1,234|1,234,567", "1234 1234567"),
        ("1.234.567,89|,5", "1234567.89 0.5"),
        ("0.123|1234.567", "0.123 1234.567"),
        ("1 234,5|1\u202f234|1\xa0000\xa0000", "1234.5 1234 1000000"),
        ("1'234.50|CHF 1’000.-", "1234.5 1000"),
        ("12,34,567.5", "1234567.5"),
        ("$1,234.50|($20.00)|-$3|$-4|$ (5)", "1234.5 -20 -3 -4 -5"),
        ("1.234,50 €|EUR 7|20,00-|−3|+4", "1234.5 7 -20 -3 4"),
        ("1.5e3|１２", "1500 12"),
    ],
)
def test_a_column_of_numbers_is_read_by_the_convention_that_its_cells_show(cells, values):
    assert column("decimal", cells.split("|")) == list(map(Decimal, values.split()))


@pytest.mark.parametrize(
    "cell",
    ["1,2,3", "12 34", "1,234 567", "--1", "(-1)", "(1", "NaN", "n/a", "5 kg", "about 5", "50%", "1²", "$1€", "-"],
)
def test_what_is_no_number_is_refused(cell):
    with refused("INVALID_VALUE", "is not a"):
        column("decimal", ["1.5", cell])


@pytest.mark.parametrize(
    "cell",
    "2024-03-14|2024/3/14|20240314|14/03/2024|3/14/2024|14.03.2024|14. 3. 2024|14 Mar 2024|14-Mar-24|March 14th, 2024|"
    "Thursday, 14 March 2024|14. März 2024|14 de marzo de 2024|2024年3月14日|45365|2024-03-14 00:00:00|"
    "3/14/2024 12:00 AM|3/14/24".split("|"),
)
def test_the_usual_spellings_of_a_date(cell):
    assert column("date", [cell]) == [date(2024, 3, 14)]


def test_one_cell_settles_the_order_for_its_column():
    assert column("date", ["03/04/2024", "13/04/2024"])[0] == date(2024, 4, 3)
    assert column("date", ["03/04/2024", "04/13/2024"])[0] == date(2024, 3, 4)
    assert column("date", ["04/04/2024"]) == [date(2024, 4, 4)]


@pytest.mark.parametrize(
    ("kind", "cells", "message"),
    [
        ("decimal", ["12", "1.234"], r"could be 1\.234 or 1234.*--decimal"),
        ("int", ["1.200"], "--decimal"),
        ("decimal", ["1.5", "2,5"], '"2,5" is written in another way than "1.5" in row 2'),
        ("date", ["03/04/2024", "2024-01-31"], "3 April 2024 or 4 March 2024.*--date-order"),
        ("date", ["14/03/24"], "2024 or 24 March 2014"),
        ("date", ["13/04/2024", "04/13/2024"], "another way"),
        ("decimal", ["$1", "$2", "€3"], r'"€3" is not in \$'),
        ("int", ["12.5"], "not a whole number"),
        ("date", ["31/02/2024"], "not a date"),
        ("date", ["2024"], "not a date"),
        ("date", ["2024-03-14 10:30"], "not a date alone"),
        ("instant", ["2024-03-14 10:30"], "--time-zone"),
    ],
)
def test_nothing_is_guessed(kind, cells, message):
    with refused("INVALID_VALUE", message):
        column(kind, cells)


def test_a_given_convention_settles_it_and_binds_every_cell():
    assert column("decimal", ["1.234"], ",") == [1234]
    assert column("date", ["03/04/05"], "ymd") == [date(2003, 4, 5)]
    with refused("INVALID_VALUE", "as its decimal mark"):
        column("decimal", ["1.234", "2.5"], ",")


def test_whole_numbers_may_be_grouped_or_end_in_zeros():
    assert column("int", ["1,200", "7"]) + column("int", ["12.0"]) == [1200, 7, 12]


def test_times_take_their_own_offset_or_the_given_zone():
    oslo, cells = ZoneInfo("Europe/Oslo"), ["2024-07-01T10:30:00Z", "1 Jul 2024 12:30", "2024-07-01 5:30 am -0500"]
    assert set(column("instant", cells, zone=oslo)) == {datetime(2024, 7, 1, 10, 30, tzinfo=UTC)}
    with refused("INVALID_VALUE", "clocks changed"):
        column("instant", ["2024-10-27 02:30"], zone=oslo)


def test_yes_and_no():
    assert [from_text("bool", text) for text in "Y TRUE Ja x n False NEIN 0".split()] == [True] * 4 + [False] * 4
    with refused("INVALID_VALUE", "yes or no"):
        from_text("bool", "maybe")
