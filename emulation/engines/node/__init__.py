"""What surrounds one node on either engine: its link layer, its faults and its limits."""
