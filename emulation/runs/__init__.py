"""One network or many slots: set up, played, metered and judged."""
