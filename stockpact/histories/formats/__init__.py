"""One module for each kind of source. Each gives a `Grid`, and `reading` chooses among them."""
