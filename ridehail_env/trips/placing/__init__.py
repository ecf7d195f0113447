"""From trips to a city, its zones and its days."""
