"""From bytes to columns with units. It knows no scenario."""
