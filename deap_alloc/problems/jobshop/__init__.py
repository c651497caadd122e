"""Scheduling job shops."""
