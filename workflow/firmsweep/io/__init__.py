"""Files: readers of users' tables and YAML, and stores that a killed run never leaves half written."""
