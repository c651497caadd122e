"""Searching under a function of the user's, of which nothing is known but its values. It knows no kind of problem."""
