"""Finding parameters by simulation, for `tune` and wherever a formula does not hold."""
