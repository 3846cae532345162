"""What SLURM's words mean: the answers of sbatch and of sites' wrappers, jobs' states, and reasons to wait."""

import re

# Every other state is a live one, including any that a later SLURM adds.
ENDED = frozenset(
    {"BOOT_FAIL", "CANCELLED", "COMPLETED", "DEADLINE", "FAILED", "LAUNCH_FAILED", "NODE_FAIL"}
    | {"OUT_OF_MEMORY", "PREEMPTED", "TIMEOUT"}
)
TAKEN_AWAY = frozenset({"CANCELLED", "NODE_FAIL", "PREEMPTED", "TIMEOUT"})  # through no fault of the job's
FROZEN = frozenset({"SUSPENDED", "STOPPED"})

# Also given while all of a partition's nodes are down, which passes.
NEVER_FITS_UNLESS_DOWN = ("PartitionNodeLimit", "PartitionConfig")
_NEVER_FITS = re.compile(
    r"\b(MaxMemPerLimit|PartitionTimeLimit|BadConstraints|DependencyNeverSatisfied"
    r"|Invalid(Account|QOS)|(Account|QOS)NotAllowed|QOSMin\w+|(QOS|Assoc)Max\w+Per(Job|Node)(Limit)?)\b"
    r"|not permitted to use this partition"
)
_PASSES = re.compile(
    r"timed? ?out|no answer in|unable to contact|temporar|try again|retry|zero bytes|standby|connection (refused|reset)"
    r"|communication \w+ failure|(presently|submissions) disabled|inactive or drain|down, drained|not available now"
    r"|submit ?(job|limit)|too many jobs|queue (is )?full|maintenance|unexpected (missing socket|message)",
    re.IGNORECASE,
)
_WRONG = re.compile(
    r"invalid (partition|account|qos|feature|generic|node)|is invalid|unrecognized option|mutually exclusive"
    r"|configuration is not available|can ?not be satisfied",
    re.IGNORECASE,
)
_WORDS_FOR_KEYS = {
    "partition": "partition",
    "account": "account(?!ing)",
    "cores": "cpu|processor|PartitionConfig",
    "memory": "mem|PartitionConfig",
    "walltime": "wall|time ?limit(?!s)",  # "time limits" is in the sentence that ends every refusal by a QOS
    "directives": "qos|gres|generic|feature|constraint|option",
}
_COLOUR = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")
_ANNOUNCED = re.compile(r"Submitted batch job (\d+)(?: on cluster ([\w.-]+))?")
_PARSABLE = re.compile(r"^[ \t]*(\d+)(?:;([\w.-]+))?[ \t\r]*$", re.MULTILINE)


def plain(answer: str) -> str:
    return _COLOUR.sub("", answer)


def submitted_job(output: str, errors: str) -> tuple[str, str] | None:
    """The new job's id and cluster, which is "" for the usual one.

    None unless the answer names just one job: a guess could get another of the user's jobs cancelled.
    """
    found = set(_ANNOUNCED.findall(plain(f"{output}\n{errors}"))) or set(_PARSABLE.findall(plain(output)))
    return found.pop() if len(found) == 1 else None


def never_fits(reason: str) -> bool:
    """Whether a pending job's reason is a limit on the single job, which no waiting lifts."""
    return bool(_NEVER_FITS.search(reason))


def keys_named_by(objection: str) -> list[str]:
    """The keys of site.yaml that a refusal or a reason to wait speaks of, or else all that make up a request."""
    named = [key for key, words in _WORDS_FOR_KEYS.items() if re.search(words, objection, re.IGNORECASE)]
    return named or list(_WORDS_FOR_KEYS)


def is_final(refusal: str) -> bool:
    return never_fits(refusal) or bool(_WRONG.search(refusal))


def will_pass(refusal: str) -> bool:
    """A busy controller, a full submit limit or maintenance. A wrapper's own words may be neither this nor final."""
    return not is_final(refusal) and bool(_PASSES.search(refusal))
