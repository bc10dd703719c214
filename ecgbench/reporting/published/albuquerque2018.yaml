citation: >-
  V. H. C. de Albuquerque, T. M. Nunes, D. R. Pereira, E. J. da S. Luz, D. Menotti, J. P. Papa and
  J. M. R. S. Tavares, Robust automated cardiac arrhythmia detection in ECG beat signals, 2018.
# The paper only cites its feature sets, so ours are reconstructions and the tolerance is wide.
tables:
  5:
    title: Accuracy of OPF on reconstructed sets A–F, five classes
    metrics: [accuracy]
    tolerance: { worst: 7 }
    rows:
      feature=chazal classifier.distance=euclidean: [80.68]
      feature=chazal classifier.distance=chi_square: [83.26]
      feature=chazal classifier.distance=manhattan: [77.57]
      feature=chazal classifier.distance=canberra: [77.93]
      feature=chazal classifier.distance=squared_chi_squared: [76.14]
      feature=chazal classifier.distance=bray_curtis: [79.81]
      feature=guler classifier.distance=euclidean: [79.63]
      feature=guler classifier.distance=chi_square: [88.80]
      feature=guler classifier.distance=manhattan: [79.43]
      feature=guler classifier.distance=canberra: [80.51]
      feature=guler classifier.distance=squared_chi_squared: [80.61]
      feature=guler classifier.distance=bray_curtis: [87.69]
      feature=song classifier.distance=euclidean: [81.25]
      feature=song classifier.distance=chi_square: [87.60]
      feature=song classifier.distance=manhattan: [84.46]
      feature=song classifier.distance=canberra: [84.90]
      feature=song classifier.distance=squared_chi_squared: [82.63]
      feature=song classifier.distance=bray_curtis: [76.55]
      feature=yu_chen classifier.distance=euclidean: [90.70]
      feature=yu_chen classifier.distance=chi_square: [89.12]
      feature=yu_chen classifier.distance=manhattan: [91.21]
      feature=yu_chen classifier.distance=canberra: [90.88]
      feature=yu_chen classifier.distance=squared_chi_squared: [90.75]
      feature=yu_chen classifier.distance=bray_curtis: [88.90]
      feature=yu_chou classifier.distance=euclidean: [86.54]
      feature=yu_chou classifier.distance=chi_square: [89.05]
      feature=yu_chou classifier.distance=manhattan: [86.47]
      feature=yu_chou classifier.distance=canberra: [86.53]
      feature=yu_chou classifier.distance=squared_chi_squared: [86.62]
      feature=yu_chou classifier.distance=bray_curtis: [81.79]
      feature=ye classifier.distance=euclidean: [89.12]
      feature=ye classifier.distance=chi_square: [85.28]
      feature=ye classifier.distance=manhattan: [90.39]
      feature=ye classifier.distance=canberra: [86.60]
      feature=ye classifier.distance=squared_chi_squared: [85.70]
      feature=ye classifier.distance=bray_curtis: [78.41]
