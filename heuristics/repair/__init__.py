"""The encoding, and the compiled repair and scoring: a file for each family of assets."""
