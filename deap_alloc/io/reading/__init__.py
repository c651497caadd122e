"""From tables to a mapping.

The user's `Request` states part of it. Recognisers propose the rest as `findings`, and `choose` decides among them. The
mapping is then `applied`, and an `Account` tells what was used, assumed and ignored, and what is still in doubt.
"""

from .account import Account
from .reader import Read, Reader
from .request import Request

__all__ = ["Account", "Read", "Reader", "Request"]
