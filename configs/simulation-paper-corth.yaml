# ICP-CORTH on the paper's linear set-ups at its size. This needs a cluster.
job: simulation
setups:
  - six_interventions
  - one_intervention
  - two_interventions
  - three_interventions
  - imperfect
  - noise
  - large_sparse
  - large_dense
  - copies_0.1
  - copies_0.01
methods: [icp, ias, mmse_icp, fast_icp, icp_corth]
