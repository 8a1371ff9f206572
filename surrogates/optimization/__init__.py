"""Optima: searched for on a surrogate, then confirmed and refined on the simulator."""
