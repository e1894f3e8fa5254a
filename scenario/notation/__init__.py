"""How people write numbers, units, money, times and zones."""
