"""Says why a current is under its set value, and why a charge cannot end, from no more than a real board reports."""
