# A simulated compendium of the yeast data's size: 6170 genes, 160 wild types, 1479 knock-outs.
data: simulated-genome
baselines: [correlation, boosting]
