"""From bytes to columns with units and times. It knows no scenario."""
