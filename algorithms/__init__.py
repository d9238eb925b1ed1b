"""The algorithms, the ladder of guesses, polish and matroids."""
