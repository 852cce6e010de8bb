# A small simulated compendium with known edges. It needs no network.
data: demo
baselines: [correlation, boosting]
