citation: >-
  P. de Chazal, M. O'Dwyer and R. B. Reilly, Automatic classification of heartbeats using ECG
  morphology and heartbeat interval features. IEEE Transactions on Biomedical Engineering 51(7),
  2004. doi:10.1109/TBME.2004.827359. The figures are as later papers quote them.
shortfall: >-
  Ours raises more false alarms. A likely cause is that it finds the waves' boundaries with our own
  delineator, and not with the paper's.
tables:
  DS2:
    title: Sensitivity to S and V, DS1 → DS2
    metrics: [S/se, V/se]
    tolerance: { worst: 5 }
    status: within tolerance
    rows:
      protocol=de_chazal: [75.9, 77.7]
  DS2-rest:
    title: The other scores, DS1 → DS2
    metrics: [N/se, N/ppv, S/ppv_ec57, V/ppv_ec57, F/se, F/ppv]
    tolerance: { worst: 5 }
    status: outside tolerance
    note: >-
      The wave boundaries come from our own delineator, and not the one that the paper used.
    rows:
      protocol=de_chazal: [86.9, 99.2, 38.5, 81.9, 89.4, 8.6]
unrunnable:
  others:
    title: Its twelve configurations on DS1, and its scores by record
    reason: >-
      Their figures are not at hand.
