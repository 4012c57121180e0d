"""The sizes past which a file is refused. docs/importing.md states them for users."""

from ledger_core import limits

FILE_BYTES = 1_000_000_000
CELL_CHARS = limits.VALUE_CHARS
LINE_CHARS = 16_000_000
COLUMNS = 1_000
UNPACKED_BYTES = 1_000_000_000
SHEET_CELLS = 20_000_000  # Of the rectangle around a sheet's values, all of which is held in memory.
