"""Long work that rests, waits and can be cancelled."""

import time
from concurrent import futures

from beamscope.engine.jobs import Job
from support.waiting import until


def test_a_job_is_held_let_go_and_cancelled():
    steps = []

    def work(job):
        while True:
            steps.append(job.step(0.5))

    job = Job(work, duty=0)
    assert not futures.wait([job.outcome], timeout=0.1).done and not steps
    job.duty = 0.5
    until(lambda: job.share == 0.5)
    job.duty = 0
    job.cancel(wait_s=60)
    assert job.outcome.cancelled()


def test_a_job_rests_in_proportion_to_its_work():
    def work(job):
        time.sleep(0.02)  # which stands for the work
        before_s = time.monotonic()
        job.step()
        return time.monotonic() - before_s

    assert Job(work, duty=0.2).outcome.result(60) >= 4 * 0.02
