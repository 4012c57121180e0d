"""Designing a schema, and migrating a ledger to one that its entries do not fit."""
