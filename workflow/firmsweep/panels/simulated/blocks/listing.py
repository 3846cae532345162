"""When firms are listed. The channel `exit` adds to the chance that last year was a firm's last."""

from firmsweep.panels.simulated.world import World

ORDER = 90
EXIT_RATE = 0.04


def step(world: World) -> None:
    leaves = (world.uniform("exit") < EXIT_RATE + world.pull("exit")) & ~world.fixed("core")
    world["present"] = (world.fixed("entry_year") == world.year) | ((world.past("present") == 1) & ~leaves)
