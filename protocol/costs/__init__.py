"""What it costs to compute a task and to send its data."""
