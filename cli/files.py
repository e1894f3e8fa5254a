"""Commands that turn files into scenarios: import, init and fit."""
