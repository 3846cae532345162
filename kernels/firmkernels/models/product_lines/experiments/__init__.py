"""The tables and figures of Hu (2019), and checks of our own."""
