"""What a plan comes to or, where there is none, why not and what would mend it."""
