"""Sizes that are refused before memory is taken. Each is well above real use."""

MAX_ZONES = 20_000  # New York at resolution 9 has about 18,000; the travel table takes 2 bytes a pair.
MAX_DAYS = 10_000  # A sample drawn from all of TLC's years falls on about 6,500.
MAX_FLEET = 1_000_000  # Up to here a float32 share of a zone's vehicles names an exact count.
MAX_TRAVEL_EPOCHS = 10_000
MAX_PATIENCE = 60
MAX_LINE = 1_000_000  # Characters in a line of a trip file; a row with a whole GPS trace has about 100,000.
MAX_SEATS = 60
MAX_PROMISE = 86_400  # seconds
