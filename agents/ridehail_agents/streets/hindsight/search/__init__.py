"""Improving a plan by ruin and recreate, after Christiaens and Vanden Berghe's string removals."""
