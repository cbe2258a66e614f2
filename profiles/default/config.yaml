# This profile overrides any --profile, so it sets no cores and no resources.
scheduler: greedy
rerun-incomplete: true
# The workflow takes locks of its own, which a killed run does not leave behind.
nolock: true
