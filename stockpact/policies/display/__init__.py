"""Stock-dependent demand: a buyer that refills a display, and a vendor that makes batches."""
