"""Makes a job shop of an assembly. Nothing here reads a heading."""
