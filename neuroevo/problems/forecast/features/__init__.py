"""From series to rows: the task, its splits, lags, seasons and preparation."""
