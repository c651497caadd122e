"""Seeded generators of problems' keywords. Each takes the sizes, and then the seed."""

from typing import Any

Keywords = dict[str, Any]
