"""Splitting demand over machines."""
