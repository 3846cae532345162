from firmsweep.stages.experiments.run import run_experiment


class Experiments:
    """A model's experiments as attributes, found and run as the stage does it."""

    def __init__(self, model):
        self.model = model

    def __getattr__(self, name):
        if name not in self.model.experiments:
            raise AttributeError(name)
        return lambda: run_experiment(self.model.name, name)
