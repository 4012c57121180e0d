"""The sizes past which a write is refused. docs/limits.md states them for users."""

NAME_CHARS = 120
ADDRESS_BYTES = 2_000  # A PostgreSQL index row holds about 2,700.
LABEL_CHARS = 500  # Sources, tags, event types, actors and idempotency keys.
TAGS = 100
VALUE_CHARS = 1_000_000
COMBINING_MARKS = 2_000  # In a row, in text that is normalised.
INLINE_BYTES = 65_536  # Longer bytes values go to the blob store.
JSON_CHARS = 4_000_000
META_CHARS = 64_000
REASON_CHARS = 10_000
JSON_DEPTH = 100
DECIMAL_DIGITS = 200
QUERY_TERMS = 400
BRANCH_DRAFTS = 10_000
LOCK_SECONDS = 30.0

RULE_CHARS = 500_000
RULE_NESTING = 30  # Brackets and braces in one clause.
RULE_CONDITIONS = 100  # In one body.
RULE_NAMES = 1_000  # Named rules in one program.
RULE_FAULTS = 50  # Checking stops after these.
RULE_LAYERS = 40  # Rules that read rules that read rules, not counting recursion.
PROOF_COUNTED_ROWS = 200  # Of an aggregate, how many a proof lists.
RUNS_AFTER_IMPORT = 20  # Of one rule set, while policies accept facts that it reads.
