"""Forecasting a time series, or thousands of them."""
