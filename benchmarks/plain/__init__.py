"""Plain, slow solvers that share no code with ours: peers in benchmarks, and checks in tests."""
