"""What every room builds on: the base of a study's entries, the economy that one names, models and progress."""
