"""The rule language: syntax, checks, evaluation and proofs."""
