"""Database search: the driver, and the steps of each program."""
