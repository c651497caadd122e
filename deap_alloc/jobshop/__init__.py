"""Scheduling job shops."""

from .model import JobShop

__all__ = ["JobShop"]
