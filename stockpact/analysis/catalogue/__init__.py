"""Work on every item of a sales history: fitting, planning and backtesting."""
