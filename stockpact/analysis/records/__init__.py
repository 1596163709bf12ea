"""Every command's results as typed records, and their JSON. Nothing here computes or simulates."""
