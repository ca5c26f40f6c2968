"""Retail tariffs: reading them, metering customers as they require, and billing each month."""
