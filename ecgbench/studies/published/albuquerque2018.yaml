citation: >-
  V. H. C. de Albuquerque, T. M. Nunes, D. R. Pereira, E. J. da S. Luz, D. Menotti, J. P. Papa and
  J. M. R. S. Tavares, Robust automated cardiac arrhythmia detection in ECG beat signals, 2018.
# The paper only cites its feature sets, so ours are reconstructions and the tolerance is wide.
terms:
  A: feature=chazal
  B: feature=guler
  C: feature=song
  D: feature=yu_chen
  E: feature=yu_chou
  F: feature=ye
  Euclidean: classifier.distance=euclidean
  Chi-square: classifier.distance=chi_square
  Manhattan: classifier.distance=manhattan
  Canberra: classifier.distance=canberra
  Squared-chi-squared: classifier.distance=squared_chi_squared
  Bray-Curtis: classifier.distance=bray_curtis
  SVM-RBF: >-
    classifier=svm classifier.class_weight=null classifier.vote=majority tune.grid={C:[0.1,1,10]}
    tune.metric=accuracy
  Bayesian: classifier=knn
  Bayesian-as-QDA: classifier=qda
  merged: classes=merged
shortfall: >-
  The paper only cites its feature sets, and names no filter or scaling. Our reconstructions reach
  about its accuracy, but they make other errors.
tables:
  5:
    title: Accuracy of OPF, five classes
    metrics: [accuracy]
    tolerance: { worst: 7 }
    status: outside tolerance in 4 of 36 rows
    rows:
      A Euclidean: [80.68]
      A Chi-square: [83.26]
      A Manhattan: [77.57]
      A Canberra: [77.93]
      A Squared-chi-squared: [76.14]
      A Bray-Curtis: [79.81]
      B Euclidean: [79.63]
      B Chi-square: [88.8]
      B Manhattan: [79.43]
      B Canberra: [80.51]
      B Squared-chi-squared: [80.61]
      B Bray-Curtis: [87.69]
      C Euclidean: [81.25]
      C Chi-square: [87.6]
      C Manhattan: [84.46]
      C Canberra: [84.9]
      C Squared-chi-squared: [82.63]
      C Bray-Curtis: [76.55]
      D Euclidean: [90.7]
      D Chi-square: [89.12]
      D Manhattan: [91.21]
      D Canberra: [90.88]
      D Squared-chi-squared: [90.75]
      D Bray-Curtis: [88.9]
      E Euclidean: [86.54]
      E Chi-square: [89.05]
      E Manhattan: [86.47]
      E Canberra: [86.53]
      E Squared-chi-squared: [86.62]
      E Bray-Curtis: [81.79]
      F Euclidean: [89.12]
      F Chi-square: [85.28]
      F Manhattan: [90.39]
      F Canberra: [86.6]
      F Squared-chi-squared: [85.7]
      F Bray-Curtis: [78.41]
  6:
    title: Scores of OPF by class, five classes
    metrics: [N/hmean, N/se, N/specificity, S/hmean, S/se, S/specificity, V/hmean, V/se,
      V/specificity, F/hmean, F/se, F/specificity, Q/hmean, Q/se, Q/specificity]
    tolerance: { worst: 7 }
    status: outside tolerance in 35 of 36 rows
    rows:
      A Euclidean: [66, 85, 54, 2, 1, 97, 84, 78, 91, 55, 38, 97, 0, 0, 100]
      B Euclidean: [50, 86, 35, 5, 2, 97, 56, 41, 90, 1, 1, 98, 0, 0, 100]
      C Euclidean: [74, 85, 66, 31, 18, 95, 84, 78, 91, 14, 7, 97, 0, 0, 100]
      D Euclidean: [73, 96, 59, 30, 18, 99, 84, 75, 97, 7, 4, 99, 0, 0, 100]
      E Euclidean: [65, 92, 50, 6, 3, 98, 76, 62, 97, 29, 17, 97, 0, 0, 100]
      F Euclidean: [74, 93, 62, 22, 12, 99, 91, 86, 97, 31, 18, 97, 0, 0, 100]
      A Chi-square: [17, 93, 9, 3, 1, 99, 15, 8, 95, 5, 2, 99, 0, 0, 100]
      B Chi-square: [2, 100, 1, 0, 0, 100, 0, 0, 100, 1, 1, 100, 0, 0, 100]
      C Chi-square: [15, 98, 8, 2, 1, 100, 17, 9, 98, 0, 0, 100, 0, 0, 100]
      D Chi-square: [4, 100, 2, 0, 0, 100, 4, 2, 100, 0, 0, 100, 0, 0, 100]
      E Chi-square: [4, 100, 2, 0, 0, 100, 4, 2, 100, 0, 0, 100, 0, 0, 100]
      F Chi-square: [12, 95, 6, 2, 1, 99, 11, 6, 97, 1, 1, 100, 0, 0, 100]
      A Manhattan: [66, 81, 56, 3, 2, 95, 86, 82, 90, 51, 35, 96, 0, 0, 100]
      B Manhattan: [46, 87, 31, 6, 3, 97, 51, 35, 90, 1, 0, 99, 0, 0, 100]
      C Manhattan: [76, 88, 66, 31, 18, 97, 85, 78, 93, 13, 7, 98, 0, 0, 100]
      D Manhattan: [71, 96, 56, 23, 13, 99, 85, 75, 98, 8, 4, 99, 0, 0, 100]
      E Manhattan: [64, 92, 48, 6, 3, 98, 75, 61, 97, 23, 13, 97, 0, 0, 100]
      F Manhattan: [72, 95, 58, 10, 6, 99, 90, 83, 98, 34, 21, 98, 0, 0, 100]
      A Canberra: [71, 81, 63, 47, 31, 98, 80, 73, 87, 25, 15, 96, 0, 0, 100]
      B Canberra: [42, 88, 28, 5, 3, 98, 45, 29, 91, 2, 1, 99, 0, 0, 100]
      C Canberra: [78, 88, 71, 56, 39, 96, 84, 77, 93, 16, 9, 99, 0, 0, 100]
      D Canberra: [71, 96, 57, 26, 15, 99, 85, 75, 98, 11, 6, 99, 0, 0, 100]
      E Canberra: [64, 92, 49, 7, 4, 98, 76, 62, 97, 24, 14, 97, 0, 0, 100]
      F Canberra: [64, 92, 49, 7, 4, 99, 83, 71, 98, 9, 5, 95, 0, 0, 100]
      A Squared-chi-squared: [65, 80, 56, 6, 3, 97, 81, 76, 86, 37, 23, 97, 0, 0, 100]
      B Squared-chi-squared: [48, 88, 33, 4, 2, 98, 53, 37, 91, 1, 1, 98, 0, 0, 100]
      C Squared-chi-squared: [78, 85, 72, 60, 44, 95, 85, 78, 93, 22, 12, 97, 0, 0, 100]
      D Squared-chi-squared: [73, 96, 60, 32, 19, 99, 85, 75, 97, 9, 5, 99, 0, 0, 100]
      E Squared-chi-squared: [65, 92, 50, 6, 3, 98, 76, 62, 97, 27, 16, 97, 0, 0, 100]
      F Squared-chi-squared: [69, 90, 56, 20, 11, 99, 87, 79, 98, 8, 4, 93, 0, 0, 100]
      A Bray-Curtis: [51, 86, 36, 18, 10, 98, 57, 41, 90, 16, 9, 98, 0, 0, 100]
      B Bray-Curtis: [5, 98, 2, 0, 0, 100, 0, 0, 98, 0, 0, 100, 0, 0, 100]
      C Bray-Curtis: [55, 83, 41, 8, 4, 96, 57, 43, 88, 1, 0, 99, 0, 0, 100]
      D Bray-Curtis: [2, 100, 1, 1, 0, 100, 0, 0, 100, 0, 0, 100, 0, 0, 100]
      E Bray-Curtis: [36, 90, 22, 5, 3, 98, 44, 28, 96, 6, 3, 96, 0, 0, 100]
      F Bray-Curtis: [53, 85, 39, 3, 2, 96, 54, 38, 91, 21, 12, 98, 0, 0, 100]
  7:
    title: Confusion matrix of OPF on set B
    tolerance: { share: 7 }
    status: outside tolerance
    rows:
      B Chi-square:
        [44115, 27, 76, 19, 1,
         1834, 0, 0, 2, 0,
         3209, 2, 7, 3, 0,
         350, 4, 32, 2, 0,
         7, 0, 0, 0, 0]
  8:
    title: Accuracy of OPF, three classes
    metrics: [accuracy]
    tolerance: { worst: 7 }
    status: outside tolerance in 3 of 36 rows
    rows:
      A Euclidean merged: [81.0]
      A Chi-square merged: [83.41]
      A Manhattan merged: [77.82]
      A Canberra merged: [78.29]
      A Squared-chi-squared merged: [76.43]
      A Bray-Curtis merged: [80.2]
      B Euclidean merged: [80.43]
      B Chi-square merged: [88.89]
      B Manhattan merged: [80.18]
      B Canberra merged: [81.21]
      B Squared-chi-squared merged: [81.46]
      B Bray-Curtis merged: [88.48]
      C Euclidean merged: [81.41]
      C Chi-square merged: [87.68]
      C Manhattan merged: [84.61]
      C Canberra merged: [85.18]
      C Squared-chi-squared merged: [82.84]
      C Bray-Curtis merged: [76.88]
      D Euclidean merged: [90.92]
      D Chi-square merged: [89.13]
      D Manhattan merged: [91.42]
      D Canberra merged: [91.07]
      D Squared-chi-squared merged: [90.94]
      D Bray-Curtis merged: [88.92]
      E Euclidean merged: [86.81]
      E Chi-square merged: [89.08]
      E Manhattan merged: [86.8]
      E Canberra merged: [86.84]
      E Squared-chi-squared merged: [86.9]
      E Bray-Curtis merged: [82.11]
      F Euclidean merged: [89.46]
      F Chi-square merged: [85.35]
      F Manhattan merged: [90.78]
      F Canberra merged: [86.87]
      F Squared-chi-squared merged: [85.94]
      F Bray-Curtis merged: [78.73]
  9:
    title: Scores of OPF by class, three classes
    metrics: [N/hmean, N/se, N/specificity, S/hmean, S/se, S/specificity, V/hmean, V/se,
      V/specificity]
    tolerance: { worst: 7 }
    status: outside tolerance in 33 of 36 rows
    rows:
      A Euclidean merged: [66, 85, 54, 2, 1, 97, 82, 77, 88]
      B Euclidean merged: [50, 86, 35, 5, 2, 97, 62, 47, 90]
      C Euclidean merged: [74, 85, 66, 31, 18, 95, 80, 72, 89]
      D Euclidean merged: [73, 96, 59, 30, 18, 99, 81, 70, 96]
      E Euclidean merged: [65, 92, 50, 6, 3, 98, 74, 60, 94]
      F Euclidean merged: [74, 93, 62, 22, 12, 99, 88, 82, 94]
      A Chi-square merged: [16, 93, 9, 3, 1, 99, 16, 9, 94]
      B Chi-square merged: [2, 100, 1, 0, 0, 100, 2, 1, 100]
      C Chi-square merged: [15, 98, 8, 2, 1, 100, 16, 9, 98]
      D Chi-square merged: [4, 100, 2, 0, 0, 100, 4, 2, 100]
      E Chi-square merged: [4, 100, 2, 0, 0, 100, 4, 2, 100]
      F Chi-square merged: [12, 95, 6, 2, 1, 99, 11, 6, 97]
      A Manhattan merged: [66, 81, 56, 3, 2, 95, 83, 80, 86]
      B Manhattan merged: [46, 87, 31, 6, 3, 97, 56, 41, 90]
      C Manhattan merged: [76, 88, 66, 31, 18, 97, 81, 72, 91]
      D Manhattan merged: [71, 96, 56, 23, 13, 99, 81, 70, 97]
      E Manhattan merged: [64, 92, 48, 6, 3, 98, 73, 60, 94]
      F Manhattan merged: [72, 95, 58, 11, 6, 99, 88, 81, 96]
      A Canberra merged: [71, 81, 63, 47, 31, 98, 77, 72, 83]
      B Canberra merged: [42, 88, 28, 5, 3, 98, 51, 35, 91]
      C Canberra merged: [78, 88, 71, 56, 39, 96, 81, 73, 92]
      D Canberra merged: [71, 96, 57, 26, 15, 99, 81, 70, 97]
      E Canberra merged: [64, 92, 49, 7, 4, 98, 74, 61, 94]
      F Canberra merged: [64, 92, 49, 7, 4, 99, 78, 68, 93]
      A Squared-chi-squared merged: [66, 80, 56, 6, 3, 97, 78, 74, 83]
      B Squared-chi-squared merged: [48, 88, 33, 4, 2, 98, 59, 44, 90]
      C Squared-chi-squared merged: [78, 85, 72, 60, 44, 95, 81, 74, 90]
      D Squared-chi-squared merged: [74, 96, 60, 32, 19, 99, 81, 70, 96]
      E Squared-chi-squared merged: [65, 93, 50, 6, 3, 98, 74, 61, 94]
      F Squared-chi-squared merged: [69, 90, 56, 20, 11, 99, 82, 74, 91]
      A Bray-Curtis merged: [51, 86, 36, 18, 10, 98, 57, 42, 88]
      B Bray-Curtis merged: [1, 99, 1, 0, 0, 100, 1, 0, 99]
      C Bray-Curtis merged: [55, 83, 41, 8, 4, 96, 57, 42, 87]
      D Bray-Curtis merged: [2, 100, 1, 1, 0, 100, 0, 0, 100]
      E Bray-Curtis merged: [35, 90, 22, 5, 3, 98, 45, 30, 92]
      F Bray-Curtis merged: [53, 85, 39, 3, 2, 96, 55, 39, 89]
  10:
    title: Times of OPF, three classes
    metrics: [time/fit, time/predict]
    note: >-
      Seconds on another machine, with another program. Our fit includes any ICA and tuning. The
      paper's 9682.9 is a misprint, as that row's total is 1944.5.
    rows:
      A Euclidean merged: [445.18, 682.89]
      A Chi-square merged: [3230.23, 1987.14]
      A Manhattan merged: [335.07, 584.79]
      A Canberra merged: [1479.33, 1588.78]
      A Squared-chi-squared merged: [1478.0, 1588.67]
      A Bray-Curtis merged: [1143.3, 1168.5]
      B Euclidean merged: [145.53, 173.48]
      B Chi-square merged: [416.65, 6.57]
      B Manhattan merged: [54.5, 94.53]
      B Canberra merged: [187.74, 161.54]
      B Squared-chi-squared merged: [189.63, 183.48]
      B Bray-Curtis merged: [43.35, 0.06]
      C Euclidean merged: [142.7, 177.63]
      C Chi-square merged: [464.5, 102.25]
      C Manhattan merged: [55.19, 97.24]
      C Canberra merged: [203.89, 225.74]
      C Squared-chi-squared merged: [204.11, 230.33]
      C Bray-Curtis merged: [104.88, 118.07]
      D Euclidean merged: [128.9, 132.96]
      D Chi-square merged: [299.52, 2.74]
      D Manhattan merged: [40.09, 53.07]
      D Canberra merged: [130.45, 142.55]
      D Squared-chi-squared merged: [132.0, 136.51]
      D Bray-Curtis merged: [35.22, 6.01]
      E Euclidean merged: [172.76, 181.13]
      E Chi-square merged: [650.34, 14.66]
      E Manhattan merged: [80.58, 108.42]
      E Canberra merged: [297.03, 198.04]
      E Squared-chi-squared merged: [299.07, 227.0]
      E Bray-Curtis merged: [150.78, 125.34]
      F Euclidean merged: [317.86, 444.96]
      F Chi-square merged: [2103.07, 818.28]
      F Manhattan merged: [219.07, 360.48]
      F Canberra merged: [969.35, 997.24]
      F Squared-chi-squared merged: [9682.9, 976.22]
      F Bray-Curtis merged: [431.96, 519.69]
  11:
    title: Accuracy of four classifiers, five classes
    metrics: [accuracy]
    tolerance: { worst: 7 }
    status: outside tolerance in 4 of 30 rows
    rows:
      A Manhattan: [77.57]
      A Squared-chi-squared: [76.14]
      A SVM-RBF: [88.21]
      A Bayesian: [80.69]
      A Bayesian-as-QDA: [80.69]
      B Manhattan: [79.43]
      B Squared-chi-squared: [80.61]
      B SVM-RBF: [84.06]
      B Bayesian: [79.52]
      B Bayesian-as-QDA: [79.52]
      C Manhattan: [84.46]
      C Squared-chi-squared: [82.63]
      C SVM-RBF: [89.82]
      C Bayesian: [81.37]
      C Bayesian-as-QDA: [81.37]
      D Manhattan: [91.21]
      D Squared-chi-squared: [90.75]
      D SVM-RBF: [94.09]
      D Bayesian: [90.95]
      D Bayesian-as-QDA: [90.95]
      E Manhattan: [86.47]
      E Squared-chi-squared: [86.62]
      E SVM-RBF: [87.06]
      E Bayesian: [86.82]
      E Bayesian-as-QDA: [86.82]
      F Manhattan: [90.39]
      F Squared-chi-squared: [85.7]
      F SVM-RBF: [87.12]
      F Bayesian: [89.14]
      F Bayesian-as-QDA: [89.14]
  12:
    title: Scores of four classifiers by class, five classes
    metrics: [N/hmean, N/se, N/specificity, S/hmean, S/se, S/specificity, V/hmean, V/se,
      V/specificity, F/hmean, F/se, F/specificity, Q/hmean, Q/se, Q/specificity]
    tolerance: { worst: 7 }
    status: outside tolerance
    rows:
      A Manhattan: [66, 81, 56, 3, 2, 95, 86, 82, 90, 51, 35, 96, 0, 0, 100]
      B Manhattan: [46, 87, 31, 6, 3, 97, 51, 35, 90, 1, 0, 99, 0, 0, 100]
      C Manhattan: [76, 88, 66, 31, 18, 97, 85, 78, 93, 13, 7, 98, 0, 0, 100]
      D Manhattan: [71, 96, 56, 23, 13, 99, 85, 75, 98, 8, 4, 99, 0, 0, 100]
      E Manhattan: [64, 92, 48, 6, 3, 98, 75, 61, 97, 23, 13, 97, 0, 0, 100]
      F Manhattan: [72, 95, 58, 10, 6, 99, 90, 83, 98, 34, 21, 98, 0, 0, 100]
      A Squared-chi-squared: [65, 80, 56, 6, 3, 97, 81, 76, 86, 37, 23, 97, 0, 0, 100]
      B Squared-chi-squared: [48, 88, 33, 4, 2, 98, 53, 37, 91, 1, 1, 98, 0, 0, 100]
      C Squared-chi-squared: [78, 85, 72, 60, 44, 95, 85, 78, 93, 22, 12, 97, 0, 0, 100]
      D Squared-chi-squared: [73, 96, 60, 32, 19, 99, 85, 75, 97, 9, 5, 99, 0, 0, 100]
      E Squared-chi-squared: [65, 92, 50, 6, 3, 98, 76, 62, 97, 27, 16, 97, 0, 0, 100]
      F Squared-chi-squared: [69, 90, 56, 20, 11, 99, 87, 79, 98, 8, 4, 93, 0, 0, 100]
      A SVM-RBF: [74, 92, 63, 6, 3, 99, 93, 91, 96, 82, 72, 97, 0, 0, 100]
      B SVM-RBF: [49, 91, 33, 1, 0, 100, 61, 45, 93, 0, 0, 98, 8, 5, 100]
      C SVM-RBF: [70, 94, 56, 15, 8, 98, 89, 83, 97, 3, 2, 100, 0, 0, 100]
      D SVM-RBF: [80, 98, 67, 51, 35, 99, 90, 82, 99, 4, 2, 100, 0, 0, 100]
      E SVM-RBF: [70, 92, 57, 12, 7, 99, 89, 82, 98, 1, 1, 94, 0, 0, 100]
      F SVM-RBF: [74, 91, 63, 26, 15, 99, 93, 89, 96, 30, 18, 96, 0, 0, 100]
      A Bayesian: [66, 84, 54, 2, 1, 97, 84, 78, 91, 55, 38, 97, 0, 0, 100]
      B Bayesian: [50, 86, 35, 5, 2, 97, 56, 41, 90, 1, 1, 99, 0, 0, 100]
      C Bayesian: [74, 85, 66, 31, 18, 95, 84, 78, 91, 13, 7, 97, 0, 0, 100]
      D Bayesian: [73, 96, 59, 29, 17, 99, 85, 76, 97, 7, 4, 99, 0, 0, 100]
      E Bayesian: [64, 93, 49, 5, 3, 98, 76, 62, 97, 27, 16, 97, 0, 0, 100]
      F Bayesian: [74, 93, 62, 21, 12, 99, 91, 86, 97, 31, 18, 97, 0, 0, 100]
  13:
    title: Times of four classifiers, five classes
    metrics: [time/fit, time/predict]
    note: >-
      Seconds on another machine, with another program. Our fit includes any ICA and tuning.
    rows:
      A Manhattan: [337.0, 584.2]
      A Squared-chi-squared: [1487.2, 1604.7]
      A SVM-RBF: [2668.4, 32.2]
      A Bayesian: [62.9, 1622.2]
      B Manhattan: [54.8, 102.9]
      B Squared-chi-squared: [191.9, 181.2]
      B SVM-RBF: [576.0, 12.6]
      B Bayesian: [11.1, 236.0]
      C Manhattan: [55.5, 95.1]
      C Squared-chi-squared: [206.9, 242.5]
      C SVM-RBF: [195.3, 6.9]
      C Bayesian: [11.9, 253.8]
      D Manhattan: [40.3, 53.3]
      D Squared-chi-squared: [132.4, 131.3]
      D SVM-RBF: [170.7, 6.7]
      D Bayesian: [8.7, 173.0]
      E Manhattan: [81.1, 115.1]
      E Squared-chi-squared: [302.2, 223.8]
      E SVM-RBF: [546.5, 9.4]
      E Bayesian: [15.6, 354.1]
      F Manhattan: [220.4, 380.3]
      F Squared-chi-squared: [974.9, 990.0]
      F SVM-RBF: [608.7, 15.3]
      F Bayesian: [42.0, 1058.8]
  14:
    title: Confusion matrices of the SVM and of OPF
    tolerance: { share: 7 }
    status: outside tolerance
    rows:
      A SVM-RBF:
        [40099, 361, 2285, 1436, 0,
         1705, 37, 23, 21, 0,
         221, 3, 2933, 61, 0,
         83, 0, 15, 290, 0,
         3, 0, 4, 0, 0]
      C Squared-chi-squared:
        [37677, 2495, 2798, 1245, 3,
         612, 802, 412, 9, 2,
         591, 33, 2514, 81, 0,
         322, 2, 17, 47, 0,
         2, 0, 5, 0, 0]
  15:
    title: Accuracy of four classifiers, three classes
    metrics: [accuracy]
    tolerance: { worst: 7 }
    status: outside tolerance in 2 of 30 rows
    rows:
      A Manhattan merged: [77.82]
      A Squared-chi-squared merged: [76.43]
      A SVM-RBF merged: [80.01]
      A Bayesian merged: [80.98]
      A Bayesian-as-QDA merged: [80.98]
      B Manhattan merged: [80.18]
      B Squared-chi-squared merged: [81.46]
      B SVM-RBF merged: [84.29]
      B Bayesian merged: [80.31]
      B Bayesian-as-QDA merged: [80.31]
      C Manhattan merged: [84.61]
      C Squared-chi-squared merged: [82.84]
      C SVM-RBF merged: [90.01]
      C Bayesian merged: [81.53]
      C Bayesian-as-QDA merged: [81.53]
      D Manhattan merged: [91.42]
      D Squared-chi-squared merged: [90.94]
      D SVM-RBF merged: [93.72]
      D Bayesian merged: [91.17]
      D Bayesian-as-QDA merged: [91.17]
      E Manhattan merged: [86.8]
      E Squared-chi-squared merged: [86.9]
      E SVM-RBF merged: [88.45]
      E Bayesian merged: [87.07]
      E Bayesian-as-QDA merged: [87.07]
      F Manhattan merged: [90.78]
      F Squared-chi-squared merged: [85.94]
      F SVM-RBF merged: [83.66]
      F Bayesian merged: [89.47]
      F Bayesian-as-QDA merged: [89.47]
  16:
    title: Scores of four classifiers by class, three classes
    metrics: [N/hmean, N/se, N/specificity, S/hmean, S/se, S/specificity, V/hmean, V/se,
      V/specificity]
    tolerance: { worst: 7 }
    status: outside tolerance in 23 of 24 rows
    rows:
      A Manhattan merged: [66, 81, 56, 3, 2, 95, 83, 80, 86]
      B Manhattan merged: [46, 87, 31, 6, 3, 97, 56, 41, 90]
      C Manhattan merged: [76, 88, 66, 31, 18, 97, 81, 72, 91]
      D Manhattan merged: [71, 96, 56, 23, 13, 99, 81, 70, 97]
      E Manhattan merged: [64, 92, 48, 6, 3, 98, 73, 60, 94]
      F Manhattan merged: [72, 95, 58, 11, 6, 99, 88, 81, 96]
      A Squared-chi-squared merged: [66, 80, 56, 6, 3, 97, 78, 74, 83]
      B Squared-chi-squared merged: [48, 88, 33, 4, 2, 98, 59, 44, 90]
      C Squared-chi-squared merged: [78, 85, 72, 60, 44, 95, 81, 74, 90]
      D Squared-chi-squared merged: [74, 96, 60, 32, 19, 99, 81, 70, 96]
      E Squared-chi-squared merged: [65, 93, 50, 6, 3, 98, 74, 61, 94]
      F Squared-chi-squared merged: [69, 90, 56, 20, 11, 99, 82, 74, 91]
      A SVM-RBF merged: [72, 82, 65, 7, 4, 98, 88, 92, 84]
      B SVM-RBF merged: [53, 90, 38, 1, 0, 100, 69, 56, 91]
      C SVM-RBF merged: [70, 95, 56, 12, 7, 99, 83, 74, 95]
      D SVM-RBF merged: [80, 98, 67, 52, 35, 99, 84, 74, 98]
      E SVM-RBF merged: [71, 93, 57, 12, 6, 99, 86, 80, 93]
      F SVM-RBF merged: [72, 87, 62, 23, 13, 99, 86, 85, 88]
      A Bayesian merged: [66, 85, 54, 2, 1, 97, 82, 77, 88]
      B Bayesian merged: [50, 86, 35, 5, 2, 97, 62, 47, 89]
      C Bayesian merged: [74, 85, 66, 31, 18, 95, 80, 72, 89]
      D Bayesian merged: [73, 96, 59, 29, 17, 99, 82, 71, 96]
      E Bayesian merged: [65, 93, 49, 5, 3, 98, 74, 60, 94]
      F Bayesian merged: [74, 93, 62, 21, 12, 99, 88, 83, 94]
  17:
    title: Times of four classifiers, three classes
    metrics: [time/fit, time/predict]
    note: >-
      Seconds on another machine, with another program. Our fit includes any ICA and tuning.
    rows:
      A Manhattan merged: [336.0, 575.2]
      A Squared-chi-squared merged: [1486.1, 1597.9]
      A SVM-RBF merged: [2069.7, 25.9]
      A Bayesian merged: [62.5, 971.2]
      B Manhattan merged: [54.5, 93.0]
      B Squared-chi-squared merged: [191.2, 192.3]
      B SVM-RBF merged: [280.5, 11.6]
      B Bayesian merged: [11.0, 141.5]
      C Manhattan merged: [55.5, 92.3]
      C Squared-chi-squared merged: [206.2, 233.5]
      C SVM-RBF merged: [194.8, 7.7]
      C Bayesian merged: [11.7, 152.9]
      D Manhattan merged: [40.2, 52.2]
      D Squared-chi-squared merged: [132.6, 134.1]
      D SVM-RBF merged: [165.9, 6.0]
      D Bayesian merged: [8.7, 105.4]
      E Manhattan merged: [81.0, 105.9]
      E Squared-chi-squared merged: [301.6, 224.8]
      E SVM-RBF merged: [536.1, 9.1]
      E Bayesian merged: [15.5, 213.5]
      F Manhattan merged: [221.7, 368.8]
      F Squared-chi-squared merged: [973.4, 977.3]
      F SVM-RBF merged: [553.3, 17.0]
      F Bayesian merged: [41.6, 638.5]
