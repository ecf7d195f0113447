"""The best plan found for a day that is known in advance."""
