"""What computing and sending cost. No other code but the checker's holds an energy formula."""
