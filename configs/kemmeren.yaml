# The yeast experiment as Nguyen and Sabuncu (2024) describe it. The data is downloaded on first use.
# Every setting but `data` and `baselines` is a default, so this also serves as a template.
data: kemmeren
targets: all
folds: 3
seed: 0
alpha: 0.01
tail: 0.01
screening: boosting
methods:
  icp: {blanket_size: 10}
  ias: {max_size: 1, alpha_empty: 1e-12}
  mmse_icp: {blanket_size: 10}
  fast_icp: {blanket_size: 100, max_depth: 2, descent: steepest}
baselines: [correlation, boosting]
