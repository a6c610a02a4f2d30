"""Many instances × algorithms × seeds, with tables, tests and tuning."""
