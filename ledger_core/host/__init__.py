"""What the process needs from its machine and its servers, whichever ledger it has open."""
