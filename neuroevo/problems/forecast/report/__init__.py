"""A fit's result as files, a page, and lines for the terminal."""

FORECAST, TEST_PREDICTIONS, COMPARISON = "forecast.csv", "test_predictions.csv", "comparison.csv"
