# This profile overrides any --profile, so it sets no cores and no resources.
scheduler: greedy
rerun-incomplete: true
