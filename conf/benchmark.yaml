# What `python -m ecgbench benchmark` runs. A change that alters any count needs a new version, and
# new baselines from `benchmark --regenerate`.
version: 2

# The settings that belong to a method. Every other one keeps its default, or the value in `data`.
method_keys:
  [experiment, feature, classifier, filter, peaks, augment, selection, imbalance, tune, align,
   align_to, records.second_lead]
data:
  mitdb: { dataset: mitdb, also_test: svdb }
  synthetic: { dataset: synthetic, also_test: synthetic }
jitter: 18
detector: envelope # for a method that has none

# The built-in methods by their overrides, the slowest first. `cite` is in references.yaml.
methods:
  experiment=zahid2023: { name: Zahid 2023, cite: zahid2023 }
  experiment=holter: { name: ecgbench Holter }
  feature=all classifier=svm tune.grid={C:[0.001,0.01,0.1,1,10,100]}:
    { name: "Dias features, tuned SVM" }
  experiment=cnn: { name: Small CNN }
  experiment=anwar2018: { name: Anwar 2018, cite: anwar2018 }
  experiment=mondejar2019: { name: Mondéjar-Guerra 2019, cite: mondejar2019 }
  experiment=recommended: { name: ecgbench recommended }
  feature=ye classifier=opf: { name: "Ye features, OPF", cite: ye2010 }
  feature=yu_chou classifier=opf: { name: "Yu and Chou features, OPF", cite: yu2008 }
  feature=song classifier=opf: { name: "Song features, OPF", cite: song2005 }
  feature=guler classifier=opf: { name: "Güler features, OPF", cite: guler2005 }
  experiment=albuquerque2018: { name: Albuquerque 2018, cite: albuquerque2018 }
  experiment=dechazal2004: { name: De Chazal 2004, cite: dechazal2004 }
  experiment=dias2021: { name: Dias 2021, cite: dias2021 }
  feature=all classifier=svm: { name: "Dias features, SVM" }
  feature=all classifier=knn: { name: "Dias features, 1-NN" }
  feature=all classifier=qda: { name: "Dias features, QDA" }
  feature=rr classifier=ld: { name: "RR intervals, LD" }
  feature=morph classifier=ld: { name: "Amplitudes, LD" }
  feature=hos classifier=ld: { name: "Higher moments, LD" }
