"""Lower bounds, prices of capacity, and proofs that there is no plan."""
