"""The exercises, one module a topic, each with a dict `EXERCISES`."""
