"""From files to tables whose columns have roles."""
