"""Gates as a Great Expectations suite over a one-row table of metrics.

As a program, it answers each line of JSON on its standard input with one on its standard output.
"""

from __future__ import annotations

import gc
import json
import os
import sys
import threading
from collections.abc import Mapping, Sequence
from contextlib import redirect_stdout

Trials = Mapping[str, Sequence[float | None]]  # by gate: what was observed, then the least and the most allowed

_NOT_FOR_ONE_ROW = ("sqlalchemy", "boto3", "botocore", "pyarrow", "shapely")  # it imports them if it finds them
_one_context_at_a_time = threading.Lock()  # Great Expectations keeps its current context in a global


def failed_expectations(trials: Trials) -> set[str]:
    import great_expectations as gx
    import pandas as pd
    from great_expectations.data_context.types.base import ProgressBarsConfig

    with _one_context_at_a_time:
        context = gx.get_context(mode="ephemeral")
        context.variables.progress_bars = ProgressBarsConfig(globally=False)
        suite = gx.ExpectationSuite(name="gates")
        for name, (_, least, most) in trials.items():
            # A range alone succeeds on NaN.
            suite.add_expectation(gx.expectations.ExpectColumnValuesToNotBeNull(column=name))
            if least is not None or most is not None:
                suite.add_expectation(
                    gx.expectations.ExpectColumnValuesToBeBetween(column=name, min_value=least, max_value=most)
                )
        asset = context.data_sources.add_pandas("run").add_dataframe_asset("metrics")
        table = pd.DataFrame([{name: observed for name, (observed, _, _) in trials.items()}], dtype=float)
        batch = asset.add_batch_definition_whole_dataframe("all").get_batch({"dataframe": table})
        results = batch.validate(suite, result_format="BOOLEAN_ONLY").results
    return {result.expectation_config.kwargs["column"] for result in results if not result.success}


def _serve() -> None:
    answers = sys.stdout
    with redirect_stdout(sys.stderr):
        sys.modules.update(dict.fromkeys(_NOT_FOR_ONE_ROW))  # type: ignore[arg-type]
        gc.disable()  # the import makes millions of objects, and no garbage
        failed_expectations({"rehearsal": (0, 0, 1)})
        gc.freeze()
        gc.enable()
        for line in sys.stdin:
            print(json.dumps(sorted(failed_expectations(json.loads(line)))), file=answers, flush=True)
    os._exit(0)


if __name__ == "__main__":
    _serve()
