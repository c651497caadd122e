"""HiGHS: proofs, better bounds, and exact recombination."""
