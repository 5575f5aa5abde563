"""The protein search pipeline."""
