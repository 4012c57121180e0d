"""The ledger beside the tools that people use today, on the same work and with the same durability."""
