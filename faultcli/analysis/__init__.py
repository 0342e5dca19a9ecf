"""From records to results: placing them in the model, grouping them into events, measuring, and choosing."""
