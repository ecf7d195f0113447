"""When a row's trip was requested, and how long it took."""
