"""From what the adapters hand over to one lazy cube."""
