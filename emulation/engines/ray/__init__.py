"""The `ray` engine: each node in an actor, in step with radio time or on the free clock."""
