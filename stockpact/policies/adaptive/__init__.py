"""The `adaptive` policy: forecast from the sales so far, and order for cost or for service."""
