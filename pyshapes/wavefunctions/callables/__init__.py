"""A user's function: its adapters, and how it is called, turned and sent to workers."""
