# The simulation study, reduced to what two cores do in a few minutes. See docs/studies.md.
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
  - nonlinear_1
  - nonlinear_2
  - nonlinear_3
graphs: 100
draws: 2
samples: [100, 1000, 10000]
methods: [icp, ias, mmse_icp, fast_icp]
