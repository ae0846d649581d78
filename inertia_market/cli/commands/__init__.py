"""The commands. Each file lists its own in `COMMANDS`."""
