"""Matplotlib figures of core results, one module a topic, such as `plots.optimal`."""
