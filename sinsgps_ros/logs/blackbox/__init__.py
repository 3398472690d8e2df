"""The blackbox logs of INAV and Betaflight."""
