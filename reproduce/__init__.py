"""The papers' studies, run again. `python -m reproduce` prints our figures beside theirs; see docs/papers.md."""
