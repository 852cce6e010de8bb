# The yeast experiment as the authors' released code runs it: lasso screening, and another descent.
data: kemmeren
screening: lasso
methods:
  icp: {blanket_size: 10}
  ias: {max_size: 1, alpha_empty: 1e-12}
  mmse_icp: {blanket_size: 10}
  fast_icp: {blanket_size: 100, max_depth: 3, descent: improving}
baselines: [correlation, boosting]
