"""Work on every item of a sales history: fitting and backtesting."""
