"""One run, from its options to its checked result. It knows no particular kind of problem."""
