# Your cluster. Changing these settings reruns nothing. All of them are explained in docs/clusters.md.
# `firmsweep doctor` tries them with one tiny job.
backend: slurm

jobs: 2                    # worker jobs for each stage, at most
cores: 1                   # for each job; one worker process runs on each core
memory: 4GB                # for each job
walltime: "01:00:00"       # a job that runs out is replaced
partition: null            # null: the site's default
account: null
directives: []             # further sbatch options, such as ["--qos=long"]
startup: []                # shell lines run before the worker, such as ["module load python"]

scheduler_interface: null  # on this machine; null: the one on the route to the compute nodes
worker_interface: null     # on the compute nodes; null: the one that reaches the scheduler

queue_timeout: 43200       # give up after this many seconds with no job running
latency_wait: 90           # seconds that the shared disk may take to show a new file
