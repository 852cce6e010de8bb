"""`python -m gene_icp` is the `gene-icp` command."""

from gene_icp.cli import main

main()
