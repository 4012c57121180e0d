"""The Imports pages."""
