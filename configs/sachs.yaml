# The signalling data of Sachs et al. 2005, against its consensus graph. It is downloaded on first use.
job: sachs
alphas: [1e-20, 1e-15, 1e-10, 1e-7, 1e-5, 1e-4, 0.001, 0.01, 0.05, 0.1, 0.2]
methods: [icp, ias, mmse_icp, fast_icp]
