# Every set-up of the paper at its size, with the linear invariance test.
# Every setting but `job` and `setups` is a default, so this also serves as a template.
job: simulation
setups:
  - six_interventions # Table 1, No. 1
  - one_intervention # No. 2
  - two_interventions # No. 2
  - three_interventions # No. 2
  - imperfect # No. 3
  - noise # No. 4
  - large_sparse # No. 5
  - large_dense # No. 6
  - copies_0.1
  - copies_0.01
  - nonlinear_1
  - nonlinear_2
  - nonlinear_3
graphs: 100
draws: 50
samples: [100, 1000, 10000, 100000]
seed: 0
alpha: 0.05
methods: [icp, ias, mmse_icp, fast_icp]
