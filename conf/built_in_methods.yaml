# The built-in methods of `benchmark` and `leaderboard`, by their overrides. The slowest come first,
# so that the workers finish together.
#
#   name       what the tables call it
#   cite       the key of its paper in ecgbench/studies/benchmark/references.yaml, if it has one
#   cost       quick, slow or network. The leaderboard tries only quick ones with protocol=lopocv.
#              It runs networks only with --networks, and then only with protocol=de_chazal.
#   protocols  those of the leaderboard, if they are not the usual ones for its cost
#   shaped     for a preset, the data whose scores were used while designing it, and how

experiment=zahid2023:
  name: Zahid 2023
  cite: zahid2023
  cost: network
  shaped:
    data: [mitdb-ds2]
    how: its authors' code validates on DS2, and two forms of ours were scored there

experiment=holter:
  name: ecgbench Holter
  cost: network
  protocols: [de_chazal, swapped, cross_database]
  shaped:
    data: [mitdb, svdb, qtdb]
    how: designed on DS1 and halves of SVDB and QT, from forms that were tried on the rest

feature=all classifier=svm tune.grid={C:[0.001,0.01,0.1,1,10,100]}:
  name: Dias features, tuned SVM
  cost: slow

experiment=cnn:
  name: Small CNN
  cost: network

experiment=anwar2018:
  name: Anwar 2018
  cite: anwar2018
  cost: slow
  shaped:
    data: [mitdb, svdb]
    how: its authors developed it on beats from all patients of both databases

experiment=mondejar2019:
  name: Mondéjar-Guerra 2019
  cite: mondejar2019
  cost: slow
  shaped:
    data: [mitdb]
    how: its authors chose C on DS1, and the blocks and the rule on DS2

experiment=live:
  name: ecgbench live
  cost: slow
  shaped:
    data: [mitdb-ds1, svdb-half, qtdb-half]
    how: designed on DS1 and halves of SVDB and QT, with the simulation of the Holter method

experiment=recommended:
  name: ecgbench recommended
  cost: slow
  shaped:
    data: [mitdb, svdb-half]
    how: designed on DS1 and svdb-half, and two frozen candidates were scored on DS2

feature=ye classifier=opf:
  name: Ye features, OPF
  cite: ye2010
  cost: slow

feature=yu_chou classifier=opf:
  name: Yu and Chou features, OPF
  cite: yu2008
  cost: slow

feature=song classifier=opf:
  name: Song features, OPF
  cite: song2005
  cost: slow

feature=guler classifier=opf:
  name: Güler features, OPF
  cite: guler2005
  cost: slow

experiment=albuquerque2018:
  name: Albuquerque 2018
  cite: albuquerque2018
  cost: slow
  shaped:
    data: [mitdb-ds2]
    how: its features and distance are the paper's best on DS2

experiment=dechazal2004:
  name: De Chazal 2004
  cite: dechazal2004
  cost: quick
  shaped:
    data: [mitdb-ds1]
    how: its authors chose it among twelve configurations on DS1

experiment=dias2021:
  name: Dias 2021
  cite: dias2021
  cost: quick
  shaped:
    data: [mitdb-ds2]
    how: its covariance weights were chosen to match the paper's scores on DS2

feature=all classifier=svm:
  name: Dias features, SVM
  cost: slow

feature=all classifier=knn:
  name: Dias features, 1-NN
  cost: slow

feature=all classifier=qda:
  name: Dias features, QDA
  cost: quick

feature=rr classifier=ld:
  name: RR intervals, LD
  cost: quick

feature=morph classifier=ld:
  name: Amplitudes, LD
  cost: quick

feature=hos classifier=ld:
  name: Higher moments, LD
  cost: quick
