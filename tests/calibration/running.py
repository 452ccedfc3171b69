import pytest

import shallowrs


def run_in(folder, spec, pictures=False):
    """Drawing takes most of a small calibration's time, so only the tests that read the report have it."""
    with pytest.MonkeyPatch.context() as patch:
        if not pictures:
            patch.setattr("shallowrs.pipelines.calibration.pipeline._draw", lambda *_: ([], None))
        return shallowrs.run(spec, folder / "workspace", prefect=False)


def failures(result):
    return {gate.name: gate.message for gate in result.gates if not gate.passed}
