"""Pictures of the city. Nothing here is imported until something is drawn."""
