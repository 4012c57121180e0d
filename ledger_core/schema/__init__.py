"""What a ledger may say: entity types and fields, declared as classes or as JSON."""
