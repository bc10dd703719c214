citation: >-
  M. U. Zahid, S. Kiranyaz and M. Gabbouj. IEEE Transactions on Biomedical Engineering, 2023.
  doi:10.1109/TBME.2022.3187874
# The authors' code watches DS2 as its validation set. Ours never sees it in training.
shortfall: >-
  Ours calls more beats S by mistake, and that varies much with the seed. The authors' code watches
  DS2 during training, and ours does not. We do not know if that is the cause.
tables:
  DS2:
    title: DS1 → DS2, as the mean of five seeds
    metrics: [N/se, N/ppv, S/se, S/ppv, V/se, V/ppv]
    tolerance: { worst: 5 }
    status: outside tolerance
    rows:
      seed=0,1,2,3,4: [99.1, 99.21, 82.5, 82.19, 96.1, 94.41]
unrunnable:
  others:
    title: Its other tables
    reason: >-
      Their figures are not at hand.
