"""Random numbers that depend only on the seed, a name, the replication and a counter."""
