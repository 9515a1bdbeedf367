"""What a run found: its result, its log, and the folder that stores them."""
