"""What limits a plan or, where there is none, what would mend that: the part that holds along any axes."""
