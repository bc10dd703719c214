citation: >-
  V. Mondéjar-Guerra, J. Novo, J. Rouco, M. G. Penedo and M. Ortega, Heartbeat classification
  fusing temporal and morphological information of ECGs via ensemble of classifiers. Biomedical
  Signal Processing and Control 47, 41–48, 2019. doi:10.1016/j.bspc.2018.08.007
# Its Table 7 shows that the paper's +P of V subtracts the V beats called F, and its jκ follows.
for_all_tables:
  ppv_leaves_out: { V: [V, F] }
terms:
  single: classifier=svm tune.grid={C:[0.001,0.01,0.1,1,10,100]}
other_numbers: { 4-members: "4" }
shortfall: >-
  The paper does not give the C that it chose for each single SVM. No C of its grid meets the
  two that pair rr with hos and with lbp, and we do not know why.
tables:
  4:
    title: One SVM on each block, with C = 0.001
    metrics: [N/se, N/ppv, S/se, S/ppv, V/se, V/ppv, F/se, F/ppv, accuracy, kappa, jk]
    tolerance: { worst: 2 }
    status: within tolerance
    note: The paper does not state this C. It is inferred from the published figures.
    rows:
      feature.blocks=[rr]: [76.9, 98.9, 50.5, 26.4, 80.2, 47.2, 87.4, 5.8, 76.2, 36.8, 43.9]
      feature.blocks=[hos]: [57.2, 97.7, 71.9, 10.6, 73.6, 69.0, 76.5, 4.5, 58.9, 21.6, 38.9]
      feature.blocks=[wavelet]: [85.7, 95.3, 10.6, 7.9, 95.9, 42.6, 1.3, 5.6, 82.6, 38.4, 38.8]
      feature.blocks=[morph]: [46.8, 95.8, 70.7, 11.2, 77.1, 61.0, 3.0, 0.1, 49.4, 15.4, 35.2]
      feature.blocks=[lbp]: [74.4, 92.1, 0.5, 0.8, 52.4, 29.3, 0.3, 0.0, 68.6, 13.2, 17.2]
  5:
    title: Every subset of blocks under each rule
    metrics: [accuracy, jk]
    tolerance: { worst: 2 }
    status: within tolerance
    rows:
      feature.blocks=[rr,wavelet] classifier.rule=product: [86.6, 52.5]
      feature.blocks=[rr,wavelet] classifier.rule=sum: [85.7, 50.1]
      feature.blocks=[rr,wavelet] classifier.rule=rank: [89.3, 53.1]
      feature.blocks=[rr,hos] classifier.rule=product: [83.7, 63.7]
      feature.blocks=[rr,hos] classifier.rule=sum: [83.6, 63.5]
      feature.blocks=[rr,hos] classifier.rule=rank: [85.3, 58.8]
      feature.blocks=[rr,lbp] classifier.rule=product: [83.6, 45.0]
      feature.blocks=[rr,lbp] classifier.rule=sum: [83.2, 42.5]
      feature.blocks=[rr,lbp] classifier.rule=rank: [83.4, 38.9]
      feature.blocks=[rr,morph] classifier.rule=product: [87.9, 66.9]
      feature.blocks=[rr,morph] classifier.rule=sum: [87.3, 65.6]
      feature.blocks=[rr,morph] classifier.rule=rank: [89.9, 65.0]
      feature.blocks=[wavelet,hos] classifier.rule=product: [83.5, 51.9]
      feature.blocks=[wavelet,hos] classifier.rule=sum: [82.1, 50.0]
      feature.blocks=[wavelet,hos] classifier.rule=rank: [92.3, 57.1]
      feature.blocks=[wavelet,lbp] classifier.rule=product: [82.0, 33.3]
      feature.blocks=[wavelet,lbp] classifier.rule=sum: [82.1, 34.0]
      feature.blocks=[wavelet,lbp] classifier.rule=rank: [82.3, 27.8]
      feature.blocks=[wavelet,morph] classifier.rule=product: [77.9, 42.2]
      feature.blocks=[wavelet,morph] classifier.rule=sum: [76.5, 43.4]
      feature.blocks=[wavelet,morph] classifier.rule=rank: [87.3, 42.9]
      feature.blocks=[hos,lbp] classifier.rule=product: [76.8, 38.5]
      feature.blocks=[hos,lbp] classifier.rule=sum: [76.1, 37.0]
      feature.blocks=[hos,lbp] classifier.rule=rank: [83.3, 36.0]
      feature.blocks=[hos,morph] classifier.rule=product: [76.5, 51.2]
      feature.blocks=[hos,morph] classifier.rule=sum: [74.5, 50.4]
      feature.blocks=[hos,morph] classifier.rule=rank: [84.5, 54.9]
      feature.blocks=[lbp,morph] classifier.rule=product: [74.6, 32.8]
      feature.blocks=[lbp,morph] classifier.rule=sum: [72.8, 33.0]
      feature.blocks=[lbp,morph] classifier.rule=rank: [82.0, 28.2]
      feature.blocks=[rr,wavelet,hos] classifier.rule=product: [90.1, 69.0]
      feature.blocks=[rr,wavelet,hos] classifier.rule=sum: [89.6, 67.9]
      feature.blocks=[rr,wavelet,hos] classifier.rule=rank: [91.6, 70.6]
      feature.blocks=[rr,wavelet,lbp] classifier.rule=product: [86.9, 46.2]
      feature.blocks=[rr,wavelet,lbp] classifier.rule=sum: [86.9, 45.7]
      feature.blocks=[rr,wavelet,lbp] classifier.rule=rank: [86.7, 42.5]
      feature.blocks=[rr,wavelet,morph] classifier.rule=product: [92.6, 71.1]
      feature.blocks=[rr,wavelet,morph] classifier.rule=sum: [92.1, 70.3]
      feature.blocks=[rr,wavelet,morph] classifier.rule=rank: [91.7, 68.8]
      feature.blocks=[rr,hos,lbp] classifier.rule=product: [87.4, 63.0]
      feature.blocks=[rr,hos,lbp] classifier.rule=sum: [87.0, 61.6]
      feature.blocks=[rr,hos,lbp] classifier.rule=rank: [87.6, 61.7]
      feature.blocks=[rr,hos,morph] classifier.rule=product: [92.1, 74.2]
      feature.blocks=[rr,hos,morph] classifier.rule=sum: [90.7, 71.9]
      feature.blocks=[rr,hos,morph] classifier.rule=rank: [89.0, 66.8]
      feature.blocks=[rr,lbp,morph] classifier.rule=product: [91.1, 67.0]
      feature.blocks=[rr,lbp,morph] classifier.rule=sum: [90.3, 65.6]
      feature.blocks=[rr,lbp,morph] classifier.rule=rank: [89.2, 61.1]
      feature.blocks=[wavelet,hos,lbp] classifier.rule=product: [86.1, 41.7]
      feature.blocks=[wavelet,hos,lbp] classifier.rule=sum: [85.3, 40.8]
      feature.blocks=[wavelet,hos,lbp] classifier.rule=rank: [86.4, 39.8]
      feature.blocks=[wavelet,hos,morph] classifier.rule=product: [84.5, 56.3]
      feature.blocks=[wavelet,hos,morph] classifier.rule=sum: [83.1, 55.5]
      feature.blocks=[wavelet,hos,morph] classifier.rule=rank: [84.5, 56.4]
      feature.blocks=[wavelet,lbp,morph] classifier.rule=product: [83.7, 36.6]
      feature.blocks=[wavelet,lbp,morph] classifier.rule=sum: [82.5, 35.8]
      feature.blocks=[wavelet,lbp,morph] classifier.rule=rank: [81.1, 29.4]
      feature.blocks=[hos,lbp,morph] classifier.rule=product: [83.0, 52.4]
      feature.blocks=[hos,lbp,morph] classifier.rule=sum: [82.3, 52.1]
      feature.blocks=[hos,lbp,morph] classifier.rule=rank: [82.4, 50.1]
      feature.blocks=[rr,wavelet,hos,lbp] classifier.rule=product: [90.2, 58.1]
      feature.blocks=[rr,wavelet,hos,lbp] classifier.rule=sum: [89.3, 54.8]
      feature.blocks=[rr,wavelet,hos,lbp] classifier.rule=rank: [91.3, 58.7]
      feature.blocks=[rr,wavelet,hos,morph] classifier.rule=product: [94.5, 77.3]
      feature.blocks=[rr,wavelet,hos,morph] classifier.rule=sum: [94.3, 77.1]
      feature.blocks=[rr,wavelet,hos,morph] classifier.rule=rank: [94.3, 74.5]
      feature.blocks=[rr,wavelet,lbp,morph] classifier.rule=product: [90.8, 55.2]
      feature.blocks=[rr,wavelet,lbp,morph] classifier.rule=sum: [90.2, 53.0]
      feature.blocks=[rr,wavelet,lbp,morph] classifier.rule=rank: [89.7, 51.7]
      feature.blocks=[rr,hos,lbp,morph] classifier.rule=product: [93.0, 73.2]
      feature.blocks=[rr,hos,lbp,morph] classifier.rule=sum: [92.0, 71.2]
      feature.blocks=[rr,hos,lbp,morph] classifier.rule=rank: [90.6, 65.3]
      feature.blocks=[wavelet,hos,lbp,morph] classifier.rule=product: [86.6, 48.0]
      feature.blocks=[wavelet,hos,lbp,morph] classifier.rule=sum: [85.6, 46.9]
      feature.blocks=[wavelet,hos,lbp,morph] classifier.rule=rank: [89.0, 46.7]
      feature.blocks=[rr,wavelet,hos,lbp,morph] classifier.rule=product: [93.8, 70.7]
      feature.blocks=[rr,wavelet,hos,lbp,morph] classifier.rule=sum: [93.3, 69.2]
      feature.blocks=[rr,wavelet,hos,lbp,morph] classifier.rule=rank: [93.4, 70.4]
  5-single:
    title: One SVM on every subset of blocks
    unstated: &grid classifier.C=0.001,0.01,0.1,1,10,100
    metrics: [accuracy, jk]
    tolerance: { worst: 2 }
    status: outside tolerance in 2 of 26 rows, with C inferred
    note: >-
      We tune C on the paper's grid by cross-validation over DS1's patients, in three folds. The
      paper has ten: add tune.folds=10, which takes about five times as long.
    rows:
      feature.blocks=[rr,wavelet] single: [84.8, 48.6]
      feature.blocks=[rr,hos] single: [87.4, 55.5]
      feature.blocks=[rr,lbp] single: [90.2, 49.9]
      feature.blocks=[rr,morph] single: [79.2, 52.6]
      feature.blocks=[wavelet,hos] single: [84.1, 40.0]
      feature.blocks=[wavelet,lbp] single: [90.9, 45.8]
      feature.blocks=[wavelet,morph] single: [84.4, 38.5]
      feature.blocks=[hos,lbp] single: [90.9, 45.7]
      feature.blocks=[hos,morph] single: [77.9, 51.1]
      feature.blocks=[lbp,morph] single: [91.2, 42.9]
      feature.blocks=[rr,wavelet,hos] single: [90.1, 56.5]
      feature.blocks=[rr,wavelet,lbp] single: [92.6, 55.8]
      feature.blocks=[rr,wavelet,morph] single: [88.3, 51.8]
      feature.blocks=[rr,hos,lbp] single: [93.0, 59.2]
      feature.blocks=[rr,hos,morph] single: [88.4, 64.0]
      feature.blocks=[rr,lbp,morph] single: [93.0, 56.9]
      feature.blocks=[wavelet,hos,lbp] single: [92.3, 51.4]
      feature.blocks=[wavelet,hos,morph] single: [87.6, 42.5]
      feature.blocks=[wavelet,lbp,morph] single: [91.2, 46.9]
      feature.blocks=[hos,lbp,morph] single: [91.7, 47.6]
      feature.blocks=[rr,wavelet,hos,lbp] single: [93.3, 60.4]
      feature.blocks=[rr,wavelet,hos,morph] single: [90.0, 56.7]
      feature.blocks=[rr,wavelet,lbp,morph] single: [92.6, 56.2]
      feature.blocks=[rr,hos,lbp,morph] single: [94.0, 62.7]
      feature.blocks=[wavelet,hos,lbp,morph] single: [92.2, 50.8]
      feature.blocks=[rr,wavelet,hos,lbp,morph] single: [93.3, 60.6]
  6:
    title: Scores of the best ensemble
    metrics: [N/se, N/ppv, S/se, S/ppv, V/se, V/ppv, F/se, F/ppv, accuracy, kappa, jk]
    tolerance: { worst: 0.5 }
    status: within tolerance
    note: >-
      Its other rows quote Zhang et al. 2014 and Mar et al. 2011, whose methods are not built in,
      and de Chazal et al.: see reproduce dechazal2004.
    rows:
      classifier.rule=product: [95.9, 98.2, 78.1, 49.7, 94.7, 93.9, 12.4, 23.6, 94.5, 75.5, 77.3]
  6-single:
    title: Scores of the best single SVM, whose C we tune in ten folds
    unstated: *grid
    metrics: [N/se, N/ppv, S/se, S/ppv, V/se, V/ppv, F/se, F/ppv, accuracy, kappa, jk]
    tolerance: { worst: 2 }
    status: within tolerance, with C inferred
    rows:
      feature.blocks=[rr,hos,morph] single tune.folds=10:
        [89.5, 98.2, 67.0, 34.9, 93.3, 84.9, 28.6, 5.5, 88.4, 57.9, 64.0]
  7:
    title: Confusion matrix of the best ensemble
    tolerance: { total: 30 }
    status: within tolerance
    rows:
      classifier.rule=product:
        [42244, 1540, 99, 150,
         427, 1601, 21, 1,
         90, 75, 3051, 4,
         256, 2, 82, 48]
