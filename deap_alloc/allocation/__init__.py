"""Splitting demand over machines."""

from .model import Allocation

__all__ = ["Allocation"]
