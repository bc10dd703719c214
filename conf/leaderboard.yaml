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
  - feature=rr classifier=ld
  - feature=morph classifier=ld
  - feature=hos classifier=ld
  - feature=all classifier=qda
  - feature=chazal classifier=ld filter=chazal
slow:
  - experiment=recommended
  - experiment=mondejar2019
  - experiment=albuquerque2018
  - experiment=anwar2018
  - feature=all classifier=svm
  - feature=all classifier=knn
  - feature=guler classifier=opf
  - feature=song classifier=opf
  - feature=yu_chou classifier=opf
  - feature=ye classifier=opf
