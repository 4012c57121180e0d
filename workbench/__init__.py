"""The web application and the commands, over ledger_core."""
