"""The default mode: a memetic algorithm whose local search is simulated annealing."""
