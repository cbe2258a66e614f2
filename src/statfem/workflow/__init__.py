"""What Snakemake needs: the plan, its costs, jobs and locks."""
