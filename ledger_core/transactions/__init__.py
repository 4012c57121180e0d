"""The one write path, previews, and what the ledger records about itself."""
