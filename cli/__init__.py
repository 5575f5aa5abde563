"""The command line: commands, report writers and progress. No algorithms."""
