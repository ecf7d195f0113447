"""From files to trips that have a time and two places."""
