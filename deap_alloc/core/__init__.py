"""What all kinds of problem share: the `Problem` and `Search` interfaces, fields, jobs and `Result`."""
