"""Entries and commits, their canonical bytes, the Merkle tree over them, and signed checkpoints."""
