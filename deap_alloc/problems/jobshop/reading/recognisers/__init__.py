"""Each function here looks at a reading, and proposes what its figures mean."""
