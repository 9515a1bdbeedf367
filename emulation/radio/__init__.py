"""What lies between the nodes: who hears whom, what the air costs, and what goes wrong."""
