import pytest

from firmsweep.data.simulated.files import side_files
from firmsweep.stages.panels.run import clean
from firmsweep.stages.panels.sources import simulated_panel
from firmsweep.stages.panels.spec import PanelSpec

FIRMS, SEED = 2000, 0


@pytest.fixture(scope="session")
def simulated(tmp_path_factory):
    """`simulated(recipe, **options)` is the default simulated export, cleaned."""
    folder = tmp_path_factory.mktemp("export")
    export, files, done = simulated_panel(folder, FIRMS, SEED), side_files(folder, FIRMS, SEED), {}

    def cleaned(recipe, **options):
        key = (recipe, repr(options))
        if key not in done:
            done[key] = clean(export, PanelSpec(panel="export", recipe=recipe, options=options), files)
        return done[key]

    return cleaned
