"""Entities, timelines, retractions and changes."""
