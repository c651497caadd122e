"""Time as people write it in cells: dates, times of day and weekdays, and the names of periods."""
