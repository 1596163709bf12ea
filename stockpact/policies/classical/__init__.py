"""The textbook rules: base stock, (s,S), (r,Q) and their relatives."""
