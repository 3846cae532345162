"""The simulated firms' behaviour, a topic a module, each found by name.

A module has `ORDER`, and `setup(world)` for what is fixed, `step(world)` for one year, or both. They run
by rising ORDER. To plant an effect, run earlier than the module acted on and `world.push` to its channel.
"""
