# Loaded by every `snakemake` call, and it overrides --profile: keep here only what all backends share.
cores: all
rerun-incomplete: true
