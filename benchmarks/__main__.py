"""python -m benchmarks [NAME ...]"""

import os
import sys

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"):
    os.environ[variable] = "1"
os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"


def main() -> None:
    import mne

    from . import (
        burstiness,
        datasets,
        evoked,
        kernels,
        likeness,
        pipeline_tests,
        reading,
        regression,
        resting,
        source_imagery,
        streaming,
        study_costs,
        whole_runs,
    )
    from .calibration import numbers, table

    mne.set_log_level("error")
    modules = (
        burstiness,
        kernels,
        resting,
        reading,
        whole_runs,
        likeness,
        source_imagery,
        streaming,
        study_costs,
        pipeline_tests,
        regression,
        datasets,
        evoked,
        numbers,
        table,
    )
    known = {each.__name__: each for module in modules for each in module.BENCHMARKS}
    if unknown := set(sys.argv[1:]) - set(known):
        sys.exit(f"There is no benchmark '{unknown.pop()}'. Choose from: {', '.join(known)}.")
    for name in sys.argv[1:] or known:
        for line in known[name]():
            print(line, flush=True)


main()
