"""Reading a sales history, and turning it into demand."""
