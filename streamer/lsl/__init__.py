"""Lab Streaming Layer: its settings, the metadata of streams, and the player."""
