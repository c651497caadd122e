"""The search of an allocation under a function of the user's: a surrogate model proposes, and the function judges."""
