"""The local search: compiled moves on one plan."""
