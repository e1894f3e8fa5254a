"""The report: its sentences, tables and figures."""
