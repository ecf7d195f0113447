"""What knows nothing of ride-hailing: arrays, files, manifests, progress, errors and limits."""
