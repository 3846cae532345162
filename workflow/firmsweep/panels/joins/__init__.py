"""Reading the files beside a panel, and joining them to its rows."""
