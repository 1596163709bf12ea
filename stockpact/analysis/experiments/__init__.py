"""Many runs of one scenario: sweeps, stress tests and searches."""
