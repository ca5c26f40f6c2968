"""What runs, in what order: the backtest, the daily schedule and the command line."""
