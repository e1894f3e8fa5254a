"""Price files as OMIE, ENTSO-E and REN publish them."""
