"""Caps, waiting and giving up, against a mock SLURM."""

from functools import partial

import pytest
from hypothesis import given
from hypothesis import strategies as st
from tests.cluster.mock_slurm import MockSlurm

from firmsweep.cluster.diagnosis import Check, SiteError

TIMED_OUT = "sbatch: error: Batch job submission failed: Socket timed out on send/recv operation"
POLICY = "Job violates accounting/QOS policy (job submit limit, user's size and/or time limits)"


@pytest.fixture
def mock(tmp_path, monkeypatch):
    return partial(MockSlurm, tmp_path, monkeypatch)


@pytest.mark.parametrize(
    "answer",
    [
        "{}\nRemember to cite us.",
        "Hours left: 5000\n{}",
        "5000\n{}",
        "Job <{}> is queued",
        "2026\nJob <{}>",
        "",
    ],
)
def test_whatever_sbatch_says_each_job_is_submitted_once_and_kept(mock, answer):
    slurm = mock()
    slurm.sbatch = lambda: (0, answer.format(slurm.accept()), "")
    slurm.wait(1000)
    assert slurm.live() == list(slurm.jobs) == ["101", "102"]
    assert list(slurm.supervisor.jobs.live) == ["101", "102"]


def test_a_job_that_was_made_although_sbatch_timed_out_counts(mock):
    slurm = mock()
    slurm.sbatch = lambda: (1, "", slurm.accept() and TIMED_OUT)
    slurm.wait(600)
    assert slurm.live() == list(slurm.jobs) == ["101", "102"]


def test_nothing_is_submitted_while_a_job_may_exist_unseen(mock):
    slurm = mock()
    slurm.sbatch, slurm.deaf = lambda: (1, "", slurm.accept() and TIMED_OUT), {"squeue"}
    slurm.wait(600)
    assert len(slurm.jobs) == 1


def test_jobs_that_nothing_names_or_lists_end_the_stage(mock):
    slurm = mock()
    slurm.sbatch, slurm.cluster = lambda: (0, "", slurm.accept() and ""), "far"
    with pytest.raises(SiteError, match="without naming a job"):
        slurm.wait(400)
    assert len(slurm.jobs) == 2


@given(
    st.lists(
        st.sampled_from(["fail", "work", "hide", "timeout", "garble", "squeue", "scancel", "mend"]),
        max_size=12,
    )
)
def test_the_caps_hold_whatever_happens(tmp_path_factory, events):
    with pytest.MonkeyPatch.context() as patch:
        slurm = MockSlurm(tmp_path_factory.getbasetemp(), patch, jobs=3, connect_timeout=40)
        actions = {
            "fail": lambda: slurm.set_all(state="FAILED"),
            "work": lambda: [slurm.start(number) for number in slurm.live()[:1]],
            "hide": lambda: slurm.set_all(listed=False),
            "timeout": lambda: setattr(slurm, "sbatch", lambda: (1, "", slurm.accept() and TIMED_OUT)),
            "garble": lambda: setattr(slurm, "sbatch", lambda: (0, f"7\n{slurm.accept()}", "")),
            "squeue": lambda: slurm.deaf.add("squeue"),
            "scancel": lambda: slurm.deaf.add("scancel"),
            "mend": slurm.deaf.clear,
        }
        try:
            for event in events:
                slurm.wait(25)
                actions[event]()
            slurm.wait(100)
        except SiteError:
            pass
    assert 0 < slurm.most_live <= 3
    assert all(
        late - early >= 60 for early, late in zip(slurm.sbatch_calls, slurm.sbatch_calls[9:], strict=False)
    )


def test_jobs_that_are_cancelled_at_once_are_replaced_slowly(mock):
    slurm = mock(poll_seconds=0.1)
    with pytest.raises(SiteError, match="25 worker jobs ended with no task finished"):
        slurm.wait(600, lambda: slurm.set_all(state="CANCELLED"))
    assert sum(time < slurm.sbatch_calls[0] + 60 for time in slurm.sbatch_calls) == 6


@pytest.mark.parametrize("habit", [{"cluster": "far"}, {"rename": True}])
def test_jobs_on_another_cluster_or_under_another_name_are_followed_and_cancelled(mock, habit):
    slurm = mock()
    vars(slurm).update(habit)
    slurm.wait(1000)
    assert slurm.live() == list(slurm.jobs) == ["101", "102"]
    assert slurm.queue.cancel_all(slurm.supervisor.jobs.places())
    assert slurm.live() == []


@pytest.mark.parametrize(
    "state",
    ["CONFIGURING", "RESIZING", "SIGNALING", "STAGE_OUT", "REQUEUE_FED", "SPECIAL_EXIT", "A_NEW_STATE"],
)
def test_a_rare_state_is_not_death(mock, state):
    slurm = mock()
    slurm.wait(1000, lambda: slurm.set_all(state=state))
    assert slurm.live() == list(slurm.jobs) == ["101", "102"]


def test_an_unlisted_job_lives_while_its_worker_does_and_is_cancelled_when_given_up(mock):
    slurm = mock()
    slurm.wait(5)
    slurm.start("101")
    slurm.set_all(listed=False)
    slurm.wait(1000)
    assert slurm.live() == ["101", "103"]


def test_what_an_earlier_run_left_is_cancelled_first(mock):
    slurm = mock()
    slurm.accept(), slurm.accept()
    slurm.wait(20)
    assert (slurm.live(), slurm.most_live) == (["103", "104"], 2)


@pytest.mark.parametrize(
    "refusal",
    [
        TIMED_OUT,
        f"sbatch: error: QOSMaxSubmitJobPerUserLimit\nsbatch: error: Batch job submission failed: {POLICY}",
        f"sbatch: error: AssocMaxSubmitJobLimit\n{POLICY}",
        "Unable to contact slurm controller (connect failure)",
        "Resource temporarily unavailable",
        "Required partition not available (inactive or drain)",
    ],
)
def test_a_refusal_that_passes_is_waited_out(mock, refusal):
    slurm = mock()
    slurm.sbatch = lambda: (1, "", refusal)
    slurm.wait(1800)
    assert len(slurm.sbatch_calls) < 40
    del slurm.sbatch
    slurm.wait(75)
    assert len(slurm.live()) == 2


@pytest.mark.parametrize(
    ("refusal", "calls"),
    [
        ("Invalid partition name specified", 1),
        (f"sbatch: error: QOSMaxWallDurationPerJobLimit\n{POLICY}", 1),
        ("Requested node configuration is not available", 1),
        ("Your project has expired.", 3),
    ],
)
def test_any_other_refusal_stops_the_stage_in_its_own_words(mock, refusal, calls):
    slurm = mock()
    slurm.sbatch = lambda: (1, "", refusal)
    with pytest.raises(SiteError, match=refusal.splitlines()[0]):
        slurm.wait(15)
    assert len(slurm.sbatch_calls) == calls


@pytest.mark.parametrize(
    "reason",
    [
        *("PartitionDown", "PartitionInactive", "ReqNodeNotAvail, Reserved for maintenance", "JobHeldUser"),
        *("QOSMaxJobsPerUserLimit", "QOSMaxNodePerUserLimit", "AssocGrpCpuLimit", "PartitionNodeLimit"),
    ],
)
def test_a_wait_that_can_end_lasts_until_queue_timeout(mock, reason):
    slurm = mock(queue_timeout=900)
    slurm.node_state = "drain"
    slurm.wait(890, lambda: slurm.set_all(reason=reason))
    with pytest.raises(SiteError, match=reason):
        slurm.wait(30)


@pytest.mark.parametrize(
    "reason",
    [
        *("MaxMemPerLimit", "QOSMaxCpuPerNode", "QOSMaxMemoryPerNode", "AssocMaxMemPerNode", "QOSMinGRES"),
        *("QOSMaxWallDurationPerJobLimit", "PartitionTimeLimit", "PartitionNodeLimit", "InvalidQOS"),
    ],
)
def test_a_request_that_can_never_fit_stops_in_seconds(mock, reason):
    slurm = mock()
    with pytest.raises(SiteError, match=f"none can.*{reason}"):
        slurm.wait(25, lambda: slurm.set_all(reason=reason))


def test_a_short_wait_does_not_call_too_many_cores_a_busy_queue(mock):
    slurm = mock(queue_timeout=5)
    with pytest.raises(SiteError, match="none can") as raised:
        slurm.wait(10, lambda: slurm.set_all(reason="PartitionConfig"))
    assert raised.value.keys == ["partition", "cores", "memory"]


def test_a_limit_that_is_lowered_after_jobs_have_run_is_waited_out(mock):
    slurm = mock(jobs=1)
    slurm.wait(2)
    slurm.start("101")
    slurm.wait(2)
    slurm.set_all(state="TIMEOUT")
    slurm.wait(600, lambda: slurm.set_all(reason="PartitionTimeLimit"))
    assert slurm.live() == ["102"]


def test_a_suspended_job_gets_a_partner_and_in_time_a_successor(mock):
    slurm = mock()
    slurm.wait(2, jobs=1)
    slurm.start("101")
    slurm.wait(2, jobs=1)
    slurm.start("101", silent=True)
    slurm.set_all(state="SUSPENDED")
    slurm.wait(280, jobs=1)
    assert slurm.live() == ["101", "102"]
    slurm.wait(60, jobs=1)
    assert slurm.live() == ["102"]


def test_a_node_that_swallows_jobs_is_avoided(mock):
    slurm = mock(jobs=8)

    def place():
        for number in slurm.live():
            if "node2" not in slurm.jobs[number].excluded:
                vars(slurm.jobs[number]).update(state="FAILED", node="node2")

    slurm.wait(120, place)
    assert [slurm.jobs[number].excluded for number in slurm.live()] == ["node2"] * 8


def test_a_job_on_a_bad_node_is_replaced_and_the_users_exclusions_stay(mock):
    slurm = mock(jobs=1, directives=["--exclude=old[1-4]"])
    slurm.wait(2)
    slurm.start("101", "node2")
    slurm.wait(20, bad=frozenset({"node2"}))
    assert [slurm.jobs[number].excluded for number in slurm.live()] == ["old[1-4],node2"]


def test_an_idle_job_makes_room_for_one_on_another_node(mock):
    slurm = mock()
    slurm.wait(2)
    slurm.start("101"), slurm.start("102")
    slurm.wait(200, leave=frozenset({"node1"}), busy=frozenset({"101"}))
    assert (slurm.live(), slurm.jobs["103"].excluded, slurm.most_live) == (["101", "103"], "node1", 2)


def test_workers_that_cannot_be_reached_stop_the_stage_within_connect_timeout(mock):
    slurm = mock(jobs=1, connect_timeout=120)
    slurm.wait(2)
    slurm.start("101", reached=False)
    with pytest.raises(SiteError, match="login node cannot reach the worker of job 101 on node1") as caught:
        slurm.wait(60)
    assert caught.value.check is Check.INWARD and "101" not in slurm.live()


@pytest.mark.parametrize(
    ("log", "check", "quote"),
    [
        (None, Check.FOLDER, "wrote no log"),
        (
            ["ImportError: libm.so.7", *(f"closing {n}" for n in range(50))],
            Check.PYTHON,
            "| ImportError: libm.so.7",
        ),
        (["firmsweep job: Python works", "firmsweep job: no route: blocked"], Check.OUTWARD, "| blocked"),
    ],
)
def test_jobs_that_die_at_once_stop_the_stage_with_the_cause(mock, log, check, quote):
    slurm = mock(jobs=1)
    for number in (101, 102, 103) if log else ():
        (slurm.folder / f"{number}.log").write_text("\n".join(log))
    with pytest.raises(SiteError) as caught:
        slurm.wait(30, lambda: slurm.set_all(state="FAILED"))
    assert (caught.value.check, len(slurm.jobs)) == (check, 3)
    assert quote in str(caught.value)
