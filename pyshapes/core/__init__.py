"""What every folder shares: arrays, errors, files, tables, progress bars and tasks."""
