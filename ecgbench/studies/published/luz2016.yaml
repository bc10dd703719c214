citation: >-
  E. J. da S. Luz, W. R. Schwartz, G. Cámara-Chávez and D. Menotti, ECG-based heartbeat
  classification for arrhythmia detection: a survey. Computer Methods and Programs in Biomedicine
  127, 2016. doi:10.1016/j.cmpb.2015.12.008
base: classes=5
# The survey gives no settings. Two rows of Table 9 find most Q beats, which needs the paced records.
terms:
  Ye: >-
    feature=ye classifier=svm classifier.C=1 classifier.class_weight=null classifier.vote=majority
  Yu-Chou: feature=yu_chou classifier=mlp classifier.hidden_layer_sizes=[40]
  Yu-Chen: feature=yu_chen classifier=knn
  Güler: feature=guler classifier=mlp classifier.hidden_layer_sizes=[40]
  Song: >-
    feature=song classifier=svm classifier.C=1 classifier.class_weight=null classifier.vote=majority
  shared: protocol=intra_patient protocol.splits=1 records.paced=true
  apart: protocol=de_chazal
shortfall: >-
  Our feature sets are reconstructions, and our classifiers are untuned stand-ins for those of the
  five papers. Sharing patients has the same effect as in the survey.
tables:
  9:
    title: Five methods on a random split of beats
    metrics: [accuracy, N/se, N/ppv, S/se, S/ppv, V/se, V/ppv, F/se, F/ppv, Q/se, Q/ppv]
    tolerance: { worst: 7 }
    status: outside tolerance
    note: >-
      The features are reconstructions, and the classifiers untuned stand-ins for each paper's own.
    rows:
      Ye shared: [96.5, 98.7, 96.3, 72.4, 94.5, 82.6, 97.8, 65.6, 88.6, 95.8, 99.3]
      Yu-Chou shared: [95.4, 96.9, 97.3, 73.8, 88.4, 92.3, 94.3, 51.0, 73.4, 94.1, 80.8]
      Yu-Chen shared: [81.1, 85.2, 81.2, 0.0, 0.0, 70.0, 79.2, 0.0, 0.0, 0.0, 0.0]
      Güler shared: [89.1, 93.2, 90.3, 0.0, 0.0, 81.6, 74.6, 0.0, 0.0, 0.0, 0.0]
      Song shared: [98.7, 99.5, 98.9, 86.4, 94.3, 95.8, 97.4, 73.6, 90.2, 0.0, 0.0]
  10:
    title: The same methods on DS1 → DS2
    metrics: [accuracy, N/se, N/ppv, S/se, S/ppv, V/se, V/ppv, F/se, F/ppv, Q/se, Q/ppv]
    tolerance: { worst: 7 }
    status: outside tolerance
    note: >-
      The features are reconstructions, and the classifiers untuned stand-ins for each paper's own.
    rows:
      Ye apart: [75.2, 80.2, 78.2, 3.2, 10.3, 50.2, 48.5, 0.0, 0.0, 0.0, 0.0]
      Yu-Chou apart: [75.2, 78.3, 79.2, 1.8, 5.9, 83.9, 66.4, 0.3, 0.1, 0.0, 0.0]
      Yu-Chen apart: [73.9, 81.5, 74.2, 0.0, 0.0, 21.0, 59.4, 0.0, 0.0, 0.0, 0.0]
      Güler apart: [66.7, 69.2, 72.1, 0.0, 0.0, 78.8, 43.8, 1.8, 0.5, 0.0, 0.0]
      Song apart: [76.3, 78.0, 83.9, 27.0, 48.3, 80.8, 38.7, 0.0, 0.0, 0.0, 0.0]
unrunnable:
  1:
    title: Beat detectors
    reason: >-
      It quotes other papers. The built-in detectors are scored by any run with peaks=.
  7:
    title: Methods tested on new patients
    reason: >-
      It quotes other papers. Of those, de Chazal et al.'s is built in: see reproduce dechazal2004.
  8:
    title: Methods tested on shared patients
    reason: >-
      It quotes other papers, each on its own beats and classes.
