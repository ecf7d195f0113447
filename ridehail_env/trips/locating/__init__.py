"""Where a row's trip began and ended."""
