"""A reading: which cells give which field, by what arithmetic.

The user's `Request` states part of it, and a kind of problem guesses the rest. An `Assembly` applies it, and an
`Account` tells what was used, assumed and ignored. Where it is in doubt, a refusal says how to settle it.
"""

from .account import Account
from .request import Read, Reader, Request

__all__ = ["Account", "Read", "Reader", "Request"]
