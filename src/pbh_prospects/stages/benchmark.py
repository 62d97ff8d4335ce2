"""The benchmark point, solved by itself, with the trace of every chain."""

import numpy as np
import pandas as pd

from pbh_prospects.model import Model
from pbh_prospects.pipeline.job import Job
from pbh_prospects.search.problem import best_of, problems_at
from pbh_prospects.stages.optima import optima_and_certificates
from pbh_prospects.stages.pair_tables import stored_solver
from pbh_prospects.stages.proofs import proven_rows

MARKS_A_DECADE = 10


def benchmark(job: Job) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    solver, point, steps = (
        stored_solver(job),
        job.settings.benchmark,
        job.settings.search.coarse_steps,
    )
    marks = np.round(10 ** np.arange(0, np.log10(steps), 1 / MARKS_A_DECADE)).astype(np.int64)
    marks = np.union1d(marks, [steps])
    polished, traces = [], []
    for problem in problems_at(point.r_dp, point.f_pbh):
        chains = solver.chains(problem, marks)
        polished.append(solver.polish(best_of(found for found, _ in chains)))
        for number, (_, trace) in enumerate(chains):
            traces.append(
                pd.DataFrame({**problem._asdict(), "chain": number, "step": marks, "rate": trace})
            )
    proofs = pd.DataFrame(proven_rows(Model(job.settings), solver, solver.share(polished)))
    if not proofs["feasible"].all():
        job.say(
            f"Nothing allowed at the benchmark, r_DP = {point.r_dp:g}, f_PBH = {point.f_pbh:g}."
            " The settings benchmark.r_dp and benchmark.f_pbh can name another point."
        )
    return *optima_and_certificates(proofs), pd.concat(traces, ignore_index=True)
