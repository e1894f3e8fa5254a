"""When each row of a table begins, and how long it lasts."""
