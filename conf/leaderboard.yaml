# What `python -m ecgbench leaderboard` runs.
same_beats:
  - classes=3
  - label_map=de_chazal
  - intervals=beats
  - trim.annotations=0
  - trim.samples=0
  - records.paced=false
  - split_201_202=false
  - repeats=1
quick: # these also leave one patient out
  - experiment=dias2021
  - experiment=dechazal2004
  - feature=rr classifier=ld
  - feature=morph classifier=ld
  - feature=hos classifier=ld
  - feature=all classifier=qda
slow:
  - experiment=recommended
  - experiment=mondejar2019
  - experiment=albuquerque2018
  - experiment=anwar2018
  - feature=all classifier=svm
  - feature=all classifier=svm tune.grid={C:[0.001,0.01,0.1,1,10,100]}
  - feature=all classifier=knn
  - feature=guler classifier=opf
  - feature=song classifier=opf
  - feature=yu_chou classifier=opf
  - feature=ye classifier=opf
networks: # with --networks, and under these protocols, as each run takes minutes
  experiment=holter: [de_chazal, swapped, cross_database]
  experiment=zahid2023: [de_chazal]
  experiment=cnn: [de_chazal]

# For each preset, the data whose scores were used while designing it, and how.
shaped:
  holter:
    data: [mitdb, svdb, qtdb]
    how: designed on DS1 and halves of SVDB and QT, from forms that were tried on the rest
  recommended:
    data: [mitdb, svdb-half]
    how: designed on DS1 and svdb-half, and two frozen candidates were scored on DS2
  dias2021:
    data: [mitdb-ds2]
    how: its covariance weights were chosen to match the paper's scores on DS2
  mondejar2019:
    data: [mitdb]
    how: its authors chose C on DS1, and the blocks and the rule on DS2
  albuquerque2018:
    data: [mitdb-ds2]
    how: its features and distance are the paper's best on DS2
  anwar2018:
    data: [mitdb, svdb]
    how: its authors developed it on beats from all patients of both databases
  dechazal2004:
    data: [mitdb-ds1]
    how: its authors chose it among twelve configurations on DS1
  zahid2023:
    data: [mitdb-ds2]
    how: its authors' code validates on DS2, and two forms of ours were scored there
