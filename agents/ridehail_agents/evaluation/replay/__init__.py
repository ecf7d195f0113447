"""A day on streets as one HTML file, which plays in a browser without a network."""
