"""The parts of the program that only some stages have. Each `add` is called for every stage."""
