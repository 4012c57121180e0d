"""The tables and indexes of a ledger, in storage format 2. docs/storage-format.md explains each."""

from dataclasses import dataclass

from ledger_core.storage import blob_register, branches, documents, queue, summaries
from ledger_core.storage.log import INDEXED_BY_TIME

FORMAT_VERSION = 2
INDEXED_PREFIX = 64
"""Values are indexed by this many leading characters, so that long ones fit an index row."""

APPEND_ONLY = ("commits", "entries", "entities", "entry_types", "checkpoints")
REFUSAL = "the log is append-only"
_PARTS = (blob_register, branches, documents, queue, summaries)
"""The modules that define the tables outside the log, beside their queries."""


@dataclass(frozen=True)
class Dialect:
    row_key: str
    text: str
    bytes: str
    clustered: str
    """Ends a table that is best stored in the order of its composite key."""
    then_id: str
    """Ends the columns of an index whose equal keys must come in log order."""


_STATEMENTS = """
CREATE TABLE @ledger_format (version INTEGER NOT NULL, left_format_1 BIGINT);
INSERT INTO @ledger_format (version) VALUES ({version});

CREATE TABLE @commits (
    seq {key}, time BIGINT NOT NULL, position BIGINT NOT NULL, count BIGINT NOT NULL,
    schema_id BIGINT NOT NULL, actor_id {text} NOT NULL, actor_name {text} NOT NULL,
    meta {text}, idempotency_key {text}, fingerprint {text}, salt {bytes} NOT NULL, hash {bytes} NOT NULL);
CREATE INDEX commits_by_time ON @commits (time, seq) WHERE {timed};
CREATE UNIQUE INDEX commits_by_key ON @commits (idempotency_key) WHERE idempotency_key IS NOT NULL;

CREATE TABLE @entities (id {key}, address {text} NOT NULL);
CREATE UNIQUE INDEX entities_by_address ON @entities (address);
CREATE TABLE @entry_types (id {key}, name {text} NOT NULL UNIQUE);

CREATE TABLE @entries (
    id {key}, seq BIGINT NOT NULL, time BIGINT NOT NULL, type BIGINT NOT NULL, entity BIGINT, target BIGINT,
    valid_from BIGINT, valid_to BIGINT, retracts BIGINT, replaces BIGINT, origin BIGINT, decision BIGINT,
    confidence DOUBLE PRECISION, own_source BOOLEAN, kind {text} NOT NULL,
    salt {bytes} NOT NULL, hash {bytes} NOT NULL,
    source {text}, tags {text}, reason {text}, meta {text}, value {text});
CREATE INDEX entries_by_entity ON @entries (entity{then_id}) WHERE entity IS NOT NULL;
CREATE INDEX entries_by_type ON @entries (type{then_id});
CREATE INDEX entries_by_value ON @entries (type, substr(value, 1, {prefix}){then_id})
    WHERE entity IS NOT NULL AND value IS NOT NULL;
CREATE INDEX entries_by_target ON @entries (target, type{then_id}) WHERE target IS NOT NULL;
CREATE INDEX entries_by_valid_from ON @entries (valid_from) WHERE valid_from IS NOT NULL;
CREATE INDEX entries_by_valid_to ON @entries (valid_to) WHERE valid_to IS NOT NULL;
CREATE UNIQUE INDEX entries_by_retracted ON @entries (retracts) WHERE retracts IS NOT NULL;
CREATE INDEX entries_that_retract ON @entries (kind{then_id}) WHERE retracts IS NOT NULL;
CREATE INDEX entries_accepted ON @entries (decision) WHERE decision IS NOT NULL;

CREATE TABLE @checkpoints (size BIGINT NOT NULL, note {text} NOT NULL, PRIMARY KEY (size, note)){clustered};

CREATE TABLE @tree_nodes (
    level INTEGER NOT NULL, number BIGINT NOT NULL, hash {bytes} NOT NULL, PRIMARY KEY (level, number)){clustered};
CREATE TABLE @terms (term {text} NOT NULL, id BIGINT NOT NULL, PRIMARY KEY (term, id)){clustered};

CREATE TABLE @rostered (last_id BIGINT NOT NULL);
CREATE TABLE @rosters (
    type BIGINT NOT NULL, value {text} NOT NULL, after_id BIGINT NOT NULL, last_id BIGINT NOT NULL,
    addresses {bytes} NOT NULL, PRIMARY KEY (type, value, after_id));
CREATE INDEX rosters_by_stretch ON @rosters (after_id);

CREATE TABLE @blobs (hash {text} NOT NULL, part INTEGER NOT NULL, data {bytes} NOT NULL, PRIMARY KEY (hash, part));
"""


def statements(dialect: Dialect) -> list[str]:
    spelled = "".join([_STATEMENTS, *(part.TABLES for part in _PARTS)]).format(
        version=FORMAT_VERSION,
        prefix=INDEXED_PREFIX,
        timed=INDEXED_BY_TIME,
        key=dialect.row_key,
        text=dialect.text,
        bytes=dialect.bytes,
        clustered=dialect.clustered,
        then_id=dialect.then_id,
    )
    return [statement for statement in spelled.split(";") if statement.strip()]
