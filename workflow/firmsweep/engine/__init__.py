"""Points in, solutions out. Every stage runs a model's code through here, and so behind the same guards."""
