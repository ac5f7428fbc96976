from contextlib import closing

from benchsuite.formulations.wmmse_step.problem import WmmseStep
from benchsuite.plugins.discovery import Plugins, built_in
from benchsuite.running.job import Built, Solved
from benchsuite.running.precompiling import _compiling_jobs
from benchsuite.running.supervisor import Supervisor
from benchsuite.suites.batch import with_solvers
from benchsuite.workflow.suites import open_suite


def test_kernels_are_compiled_on_a_miniature_of_the_suites_own_instance(tmp_path):
    """`dual` has a kernel of its own for a target of rank 1, which its sample lacks."""
    catalog = built_in()
    batches = with_solvers(open_suite("quick", catalog, tmp_path).batches, catalog)
    jobs = {job.instance.problem: job for job in _compiling_jobs(catalog, batches, False)}
    job = jobs["wmmse-step"]
    with closing(Supervisor(Plugins())) as supervisor:
        outcomes = {type(outcome): outcome for outcome in supervisor.run(job)}
    assert (outcomes[Solved].solver, outcomes[Solved].result.status) == ("dual", "ok")
    small = job.instance.build(catalog).miniature()
    assert small.FD.shape[1] == 1 < WmmseStep.samples()["step"].FD.shape[1]
    assert outcomes[Built].line.sizes == small.sizes
    assert _compiling_jobs(catalog, batches[:1], False) == []
