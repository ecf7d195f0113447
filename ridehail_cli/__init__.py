"""The ridehail-env command."""
