citation: >-
  S. M. Anwar, M. Gul, M. Majid and M. Alnowami, Arrhythmia classification of ECG signals using
  hybrid features. Computational and Mathematical Methods in Medicine, 2018.
# The tolerance is an accuracy of 97%, and as many points for the figures of a class.
shortfall: >-
  The paper scores a subset of the beats that it does not publish. We score all of MIT-BIH, where
  the rare classes are found less often.
tables:
  2:
    title: Accuracy on 18 beat types
    metrics: [accuracy]
    tolerance: { worst: 2.75 }
    status: within tolerance
    note: >-
      The paper scores an unpublished subset of 35,875 beats of two databases, and we score all of
      MIT-BIH.
    rows:
      classes=18: [99.75]
  2-classes:
    title: Scores of each of the 18 beat types
    metrics: [NOR/specificity, NOR/se, NOR/ppv, APC/specificity, APC/se, APC/ppv, FVN/specificity,
      FVN/se, FVN/ppv, LBBB/specificity, LBBB/se, LBBB/ppv, UN/specificity, UN/se, UN/ppv,
      RBBB/specificity, RBBB/se, RBBB/ppv, PVC/specificity, PVC/se, PVC/ppv, VF/specificity, VF/se,
      VF/ppv, AP/specificity, AP/se, AP/ppv, NP/specificity, NP/se, NP/ppv, AE/specificity, AE/se,
      AE/ppv, FPN/specificity, FPN/se, FPN/ppv, ISO/specificity, ISO/se, ISO/ppv, VE/specificity,
      VE/se, VE/ppv, NE/specificity, NE/se, NE/ppv, PACE/specificity, PACE/se, PACE/ppv,
      APB/specificity, APB/se, APB/ppv, SP/specificity, SP/se, SP/ppv]
    tolerance: { worst: 2.75 }
    status: outside tolerance
    note: >-
      The paper scores an unpublished subset of 35,875 beats of two databases, and we score all of
      MIT-BIH.
    rows:
      classes=18:
        [99.9, 100, 99.8, 100, 97, 100, 100, 100, 100, 100, 97, 100, 100, 100, 100, 99.8, 99.3,
         99.4, 100, 99.2, 99.6, 100, 100, 100, 100, 100, 100, 100, 92.8, 100, 100, 100,
         100, 100, 100, 100, 99.9, 98.1, 98.1, 100, 95.2, 100, 100, 100, 100, 100, 99.2,
         100, 100, 100, 100, 100, 99.4, 100]
  3:
    title: Confusion matrix of 18 beat types
    tolerance: { share: 2.75 }
    status: outside tolerance
    note: >-
      The paper scores an unpublished subset of 35,875 beats of two databases, and we score all of
      MIT-BIH. Ours adds up the three splits.
    rows:
      classes=18:
        [8656, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
         2, 65, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
         0, 0, 14, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
         8, 0, 0, 260, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
         0, 0, 0, 0, 5, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
         2, 0, 0, 0, 0, 314, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
         4, 0, 0, 0, 0, 0, 564, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
         0, 0, 0, 0, 0, 0, 0, 21, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
         0, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0,
         1, 0, 0, 0, 0, 0, 0, 0, 0, 13, 0, 0, 0, 0, 0, 0, 0, 0,
         0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0,
         0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 33, 0, 0, 0, 0, 0, 0,
         0, 0, 0, 0, 0, 2, 0, 0, 0, 0, 0, 0, 105, 0, 0, 0, 0, 0,
         1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 20, 0, 0, 0, 0,
         0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 40, 0, 0, 0,
         0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 2, 0, 0, 254, 0, 0,
         0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 2, 0,
         0, 0, 0, 0, 0, 0, 2, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 376]
  4:
    title: The method beside others, 18 beat types
    metrics: [accuracy]
    tolerance: { worst: 2.75 }
    status: within tolerance
    note: >-
      Its other figures for the method are the means of Table 2. Its other rows quote eight papers
      on other beats and classes.
    rows:
      classes=18: [99.75]
  5:
    title: Accuracy on five groups
    metrics: [accuracy]
    tolerance: { worst: 2.8 }
    status: within tolerance
    note: >-
      The paper scores an unpublished subset of 35,875 beats of two databases, and we score all of
      MIT-BIH.
    rows:
      classes=5: [99.8]
  5-classes:
    title: Scores of each of the five groups
    metrics: [N/specificity, N/se, N/ppv, S/specificity, S/se, S/ppv, V/specificity, V/se, V/ppv,
      F/specificity, F/se, F/ppv, Q/specificity, Q/se, Q/ppv]
    tolerance: { worst: 2.8 }
    status: outside tolerance
    note: >-
      The paper scores an unpublished subset of 35,875 beats of two databases, and we score all of
      MIT-BIH.
    rows:
      classes=5:
        [99.9, 99.9, 97.9, 99.9, 99.6, 99.9, 100, 99.6, 100, 99.9, 100, 97.6, 100, 99.5, 100]
  6:
    title: Confusion matrix of five groups
    tolerance: { share: 2.8 }
    status: outside tolerance
    note: >-
      The paper scores an unpublished subset of 35,875 beats of two databases, and we score all of
      MIT-BIH. Ours adds up the three splits.
    rows:
      classes=5:
        [9280, 1, 0, 0, 0,
         1, 458, 0, 1, 0,
         2, 0, 604, 0, 0,
         0, 0, 0, 14, 0,
         2, 0, 0, 0, 398]
unrunnable:
  7:
    title: The method beside others, five groups
    reason: >-
      It sets Table 5's figures beside those of other papers, whose methods are not built in.
