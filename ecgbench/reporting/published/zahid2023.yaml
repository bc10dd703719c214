citation: >-
  M. U. Zahid, S. Kiranyaz and M. Gabbouj. IEEE Transactions on Biomedical Engineering, 2023.
  doi:10.1109/TBME.2022.3187874
# The authors' code watches DS2 as its validation set. Ours never sees it in training.
tables:
  DS2:
    title: DS1 → DS2, as the mean of five seeds
    metrics: [N/se, N/ppv, S/se, S/ppv, V/se, V/ppv]
    tolerance: { worst: 5 }
    rows:
      seed=0,1,2,3,4: [99.10, 99.21, 82.50, 82.19, 96.10, 94.41]
