"""One fit: plan, search, refit, calibrate, score. And backtests."""
