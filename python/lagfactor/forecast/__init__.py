"""Forecasts: three kinds of dynamics under one forecaster, and the backtest that judges them."""
