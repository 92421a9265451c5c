"""Runs peer and product in turn, checks that they agree, and prints their times as ratios."""
