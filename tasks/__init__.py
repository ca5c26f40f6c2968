"""The steps of a backtest, each a plain function."""
