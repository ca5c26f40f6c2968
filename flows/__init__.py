"""What runs, and in what order: the backtest, the daily schedule and the command line."""
