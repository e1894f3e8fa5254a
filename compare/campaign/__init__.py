"""Running many jobs, and storing what they find."""
