"""The tables of a ledger, the SQL that both engines share, and blobs."""
