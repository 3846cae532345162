# Loaded by every `snakemake` call, and it overrides --profile: keep here only what all backends share.
cores: all
rerun-incomplete: true
# All but `source-cache`, which Snakemake then keeps in .snakemake/ and not in a home that may be read-only or full.
shared-fs-usage: [persistence, input-output, software-deployment, software-deployment-cache, sources, storage-local-copies]
# A line for each stage. Snakemake's own detail is in .snakemake/log/, and on the terminal with -p or --verbose.
logger: [firmsweep]
scheduler: greedy
