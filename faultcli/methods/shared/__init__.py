"""What the published formulas have in common: fault loops, paths along the lines, roots and intervals."""
