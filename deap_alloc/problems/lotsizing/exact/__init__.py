"""HiGHS: proofs for small problems, and windows of large ones."""
