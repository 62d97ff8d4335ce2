"""The benchmark point, solved by itself, with the trace of every chain."""

import pandas as pd

from pbh_prospects.analysis.job import Job
from pbh_prospects.analysis.stages.optima import optima_and_certificates
from pbh_prospects.analysis.stages.pair_tables import stored_solver
from pbh_prospects.analysis.stages.proofs import proven_rows
from pbh_prospects.inputs.model import Model
from pbh_prospects.optimise.problem import best_of, problems_at
from pbh_prospects.optimise.solver import share


def benchmark(job: Job) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    solver, point = stored_solver(job), job.settings.benchmark
    polished, traces = [], []
    for problem in problems_at(point.r_dp, point.f_pbh):
        runs = solver.start_afresh(problem, traced=True)
        polished.append(solver.polish(best_of(run.solution for run in runs)))
        for number, (_, steps, trace) in enumerate(runs):
            traces.append(
                pd.DataFrame({**problem._asdict(), "chain": number, "step": steps, "rate": trace})
            )
    certificates = solver.certify(share(solver, polished))
    proofs = pd.DataFrame(proven_rows(Model(job.settings), solver, certificates))
    if not proofs["feasible"].all():
        job.say(
            f"Nothing allowed at the benchmark, r_DP = {point.r_dp:g}, f_PBH = {point.f_pbh:g}."
            " The settings benchmark.r_dp and benchmark.f_pbh can name another point."
        )
    return *optima_and_certificates(proofs), pd.concat(traces, ignore_index=True)
