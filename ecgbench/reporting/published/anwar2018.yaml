citation: >-
  S. M. Anwar, M. Gul, M. Majid and M. Alnowami, Arrhythmia classification of ECG signals using
  hybrid features. Computational and Mathematical Methods in Medicine, 2018.
# The paper scores an unpublished subset of 35,875 beats, and we score all of MIT-BIH. The
# tolerance is an accuracy of 97%.
tables:
  2:
    title: Class-oriented scheme, 18 beat types
    metrics: [accuracy]
    tolerance: { worst: 2.75 }
    rows:
      classes=18: [99.75]
  5:
    title: Subject-oriented scheme, five groups
    metrics: [accuracy]
    tolerance: { worst: 2.8 }
    rows:
      classes=5: [99.8]
