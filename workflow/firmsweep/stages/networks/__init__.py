"""Networks: arrays that a model trains once, and that its solver then reads."""
