"""What models share: grids, interpolation, lotteries, fixed points and sequence-space Newton steps."""
