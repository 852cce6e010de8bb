# The nonlinear set-ups with boosted trees in the invariance test, reduced to a few minutes on two cores.
job: simulation
setups: [nonlinear_1, nonlinear_2, nonlinear_3]
graphs: 30
draws: 1
samples: 1000
regressor: trees
methods: [icp, mmse_icp, fast_icp]
