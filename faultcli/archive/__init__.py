"""Runs over a whole archive: what is new, running in parallel, and remembering results. See docs/batch.md."""
