"""Policy search: the value of one lever that maximises a result, or brings it to a target."""
