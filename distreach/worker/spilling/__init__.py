"""Moves an actor's nodes and trails to files when its memory is short."""
