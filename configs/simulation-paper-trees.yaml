# The paper's nonlinear set-ups at its size, with boosted trees in the invariance test. This needs a cluster.
# simulation-paper runs the linear test on the same data sets.
job: simulation
setups: [nonlinear_1, nonlinear_2, nonlinear_3]
regressor: trees
methods: [icp, mmse_icp, fast_icp]
