"""The public physics. `pycyclo` itself offers every name in it."""
