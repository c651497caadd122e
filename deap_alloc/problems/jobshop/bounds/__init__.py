"""Lower bounds on the makespan, and proofs of optimality."""
