"""The whole study: reading it, what is current, the plan that the rules ask, and each job's driver."""
