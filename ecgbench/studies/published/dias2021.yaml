citation: >-
  F. M. Dias et al., Arrhythmia classification from single-lead ECG signals using the
  inter-patient paradigm. Computer Methods and Programs in Biomedicine, 2021.
  doi:10.1016/j.cmpb.2021.105948
shortfall: >-
  When it is trained on DS2, ours calls about 150 more V beats S than the paper does. We have not
  found the cause.
tables:
  3:
    title: All ten features
    metrics: [N/se, N/ppv, S/se, S/ppv, V/se, V/ppv]
    tolerance: { mean: 1.2, worst: 3.5 }
    status: within tolerance
    rows:
      feature=all jitter=0: [94.5, 99.4, 92.5, 39.9, 88.6, 94.6]
      feature=all jitter=1: [94.4, 99.4, 92.6, 39.9, 88.6, 94.6]
      feature=all jitter=2: [94.4, 99.4, 92.6, 39.8, 88.6, 94.6]
      feature=all jitter=3: [94.4, 99.4, 92.5, 39.8, 88.6, 94.5]
      feature=all jitter=4: [94.4, 99.4, 92.5, 39.7, 88.6, 94.5]
      feature=all jitter=5: [94.4, 99.4, 92.4, 39.7, 88.6, 94.5]
      feature=all jitter=6: [94.3, 99.4, 92.2, 39.4, 88.6, 94.5]
      feature=all jitter=7: [94.4, 99.4, 92.3, 39.5, 88.6, 94.5]
      feature=all jitter=8: [94.3, 99.4, 91.9, 39.1, 88.5, 94.5]
      feature=all jitter=9: [94.3, 99.4, 92.0, 39.2, 88.6, 94.5]
      feature=all jitter=10: [94.3, 99.4, 92.0, 39.2, 88.6, 94.5]
      feature=all jitter=11: [94.3, 99.4, 91.7, 38.9, 88.6, 94.5]
      feature=all jitter=12: [94.2, 99.4, 91.5, 38.6, 88.5, 94.5]
      feature=all jitter=13: [94.2, 99.4, 91.7, 38.7, 88.6, 94.5]
      feature=all jitter=14: [94.0, 99.3, 91.0, 38.2, 88.6, 93.5]
      feature=all jitter=15: [94.1, 99.3, 91.1, 38.1, 88.5, 94.5]
      feature=all jitter=16: [94.1, 99.3, 91.0, 38.0, 88.5, 94.5]
      feature=all jitter=17: [94.0, 99.3, 90.8, 37.9, 88.5, 94.4]
      feature=all jitter=18: [93.7, 99.2, 89.7, 36.8, 87.9, 93.9]
  4:
    title: Confusion matrix, δ = 0
    tolerance: { share: 3.5 }
    status: within tolerance
    rows:
      feature=all jitter=0: [41071, 2265, 145, 125, 1673, 10, 108, 254, 2818]
  5:
    title: Confusion matrix, δ = 18
    tolerance: { share: 3.5 }
    status: within tolerance
    note: >-
      Both are one of the 33 repeats.
    rows:
      feature=all jitter=18: [40873, 2463, 145, 178, 1619, 11, 121, 265, 2794]
  6:
    title: RR features
    metrics: [N/se, N/ppv, S/se, S/ppv, V/se, V/ppv]
    tolerance: { mean: 1.2, worst: 3.5 }
    status: within tolerance
    rows:
      feature=rr jitter=0: [93.3, 99.0, 68.6, 37.1, 81.7, 63.0]
      feature=rr jitter=1: [93.3, 99.0, 68.7, 37.0, 81.6, 63.0]
      feature=rr jitter=2: [93.3, 99.0, 68.7, 36.9, 81.6, 63.0]
      feature=rr jitter=3: [93.3, 99.0, 68.7, 36.9, 81.6, 63.0]
      feature=rr jitter=4: [93.3, 99.0, 68.7, 36.9, 81.5, 62.8]
      feature=rr jitter=5: [93.3, 99.0, 69.2, 37.0, 81.3, 62.9]
      feature=rr jitter=6: [93.2, 99.0, 68.9, 36.8, 81.4, 62.7]
      feature=rr jitter=7: [93.2, 99.0, 68.7, 36.7, 81.3, 62.4]
      feature=rr jitter=8: [93.2, 99.0, 68.9, 36.7, 81.2, 62.3]
      feature=rr jitter=9: [93.1, 99.0, 68.9, 36.5, 81.1, 61.9]
      feature=rr jitter=10: [92.9, 98.9, 69.3, 36.3, 80.9, 61.3]
      feature=rr jitter=11: [92.8, 98.9, 69.2, 36.3, 80.8, 60.7]
      feature=rr jitter=12: [92.7, 98.9, 69.0, 36.1, 80.7, 60.0]
      feature=rr jitter=13: [92.5, 98.9, 69.1, 36.0, 80.5, 59.3]
      feature=rr jitter=14: [92.3, 98.9, 69.5, 36.0, 80.3, 58.2]
      feature=rr jitter=15: [92.0, 98.9, 68.6, 35.4, 80.5, 56.7]
      feature=rr jitter=16: [91.7, 98.8, 69.9, 35.5, 80.0, 55.4]
      feature=rr jitter=17: [91.6, 98.9, 69.2, 35.4, 80.0, 54.5]
      feature=rr jitter=18: [90.9, 98.8, 69.5, 34.8, 80.1, 52.4]
  7:
    title: Morphological features
    metrics: [N/se, N/ppv, S/se, S/ppv, V/se, V/ppv]
    tolerance: { mean: 1.2, worst: 3.5 }
    status: within tolerance
    rows:
      feature=morph jitter=0: [79.9, 98.3, 79.1, 14.0, 83.1, 92.4]
      feature=morph jitter=1: [80.0, 98.3, 79.1, 14.0, 83.2, 92.4]
      feature=morph jitter=2: [80.1, 98.3, 79.1, 14.1, 83.2, 92.4]
      feature=morph jitter=3: [80.3, 98.3, 79.0, 14.2, 83.2, 92.4]
      feature=morph jitter=4: [80.6, 98.3, 78.8, 14.2, 83.1, 92.4]
      feature=morph jitter=5: [80.9, 98.3, 78.4, 14.4, 83.1, 92.4]
      feature=morph jitter=6: [81.1, 98.3, 78.1, 14.5, 83.1, 92.4]
      feature=morph jitter=7: [81.5, 98.3, 77.7, 14.7, 83.0, 92.4]
      feature=morph jitter=8: [81.7, 98.3, 77.5, 14.8, 82.9, 92.5]
      feature=morph jitter=9: [82.2, 98.3, 77.0, 15.0, 82.9, 92.5]
      feature=morph jitter=10: [82.5, 98.3, 76.6, 15.1, 82.8, 92.4]
      feature=morph jitter=11: [82.8, 98.3, 76.1, 15.3, 82.7, 92.4]
      feature=morph jitter=12: [83.2, 98.3, 75.5, 15.5, 82.6, 92.4]
      feature=morph jitter=13: [83.5, 98.3, 74.9, 15.6, 82.5, 92.3]
      feature=morph jitter=14: [84.0, 98.2, 73.4, 15.7, 82.4, 92.3]
      feature=morph jitter=15: [84.1, 98.2, 72.6, 15.7, 82.4, 92.2]
      feature=morph jitter=16: [84.4, 98.2, 71.1, 15.6, 82.4, 92.1]
      feature=morph jitter=17: [84.6, 98.1, 69.6, 15.5, 82.2, 92.0]
      feature=morph jitter=18: [84.9, 98.1, 68.0, 15.4, 82.1, 91.9]
  8:
    title: Higher-order statistics
    metrics: [N/se, N/ppv, S/se, S/ppv, V/se, V/ppv]
    tolerance: { mean: 1.2, worst: 3.5 }
    status: within tolerance
    rows:
      feature=hos jitter=0: [73.0, 98.5, 2.2, 1.5, 71.1, 16.7]
      feature=hos jitter=1: [73.0, 98.5, 2.4, 1.6, 71.1, 16.7]
      feature=hos jitter=2: [73.0, 98.5, 2.6, 1.8, 71.1, 16.7]
      feature=hos jitter=3: [73.0, 98.5, 2.9, 2.0, 71.1, 16.7]
      feature=hos jitter=4: [72.9, 98.5, 3.4, 2.3, 71.1, 16.7]
      feature=hos jitter=5: [72.8, 98.6, 4.0, 2.6, 71.0, 16.6]
      feature=hos jitter=6: [72.7, 98.6, 4.9, 3.2, 71.1, 16.6]
      feature=hos jitter=7: [72.6, 98.6, 6.0, 3.8, 71.1, 16.6]
      feature=hos jitter=8: [72.5, 98.6, 7.1, 4.4, 71.0, 16.6]
      feature=hos jitter=9: [72.4, 98.7, 8.3, 4.9, 71.1, 16.7]
      feature=hos jitter=10: [72.2, 98.7, 9.1, 5.3, 71.1, 16.7]
      feature=hos jitter=11: [72.0, 98.7, 10.4, 5.8, 71.2, 16.7]
      feature=hos jitter=12: [71.8, 98.7, 11.4, 6.1, 71.1, 16.8]
      feature=hos jitter=13: [71.5, 98.7, 12.2, 6.2, 71.1, 16.8]
      feature=hos jitter=14: [71.3, 98.8, 13.3, 6.5, 71.2, 16.9]
      feature=hos jitter=15: [71.1, 98.8, 14.1, 6.7, 71.2, 17.0]
      feature=hos jitter=16: [70.8, 98.8, 15.2, 6.9, 71.3, 17.0]
      feature=hos jitter=17: [70.4, 98.8, 16.3, 6.9, 71.4, 17.1]
      feature=hos jitter=18: [69.8, 98.8, 17.0, 6.7, 71.4, 17.3]
  9:
    title: The method beside others, three classes
    metrics: [N/se, N/ppv, N/f1, S/se, S/ppv, S/f1, V/se, V/ppv, V/f1]
    tolerance: { mean: 1.2, worst: 3.5 }
    status: within tolerance
    note: >-
      Its other rows quote Lin and Yang 2014 and Garcia et al. 2016 and 2017, whose methods are not
      built in.
    rows:
      feature=all jitter=0: [94.5, 99.4, 96.9, 92.5, 39.9, 55.8, 88.6, 94.6, 91.5]
      feature=all jitter=18: [93.7, 99.2, 96.4, 89.7, 36.8, 52.2, 87.9, 93.9, 90.8]
  10:
    title: DS2 → DS1
    metrics: [N/se, N/ppv, S/se, S/ppv, V/se, V/ppv]
    tolerance: { mean: 1.2, worst: 3.5 }
    status: within tolerance
    rows:
      protocol=swapped jitter=0: [90.9, 97.2, 41.4, 13.2, 72.7, 58.0]
      protocol=swapped jitter=18: [90.5, 97.1, 42.1, 12.8, 72.5, 57.7]
  11:
    title: Confusion matrix of DS2 → DS1, δ = 0
    tolerance: { share: 3.5 }
    status: outside tolerance
    rows:
      protocol=swapped jitter=0: [40983, 2236, 1882, 446, 379, 90, 756, 264, 2720]
  12:
    title: Confusion matrix of DS2 → DS1, δ = 18
    tolerance: { share: 3.5 }
    status: outside tolerance
    note: >-
      Both are one of the 33 repeats.
    rows:
      protocol=swapped jitter=18: [40846, 2360, 1895, 450, 376, 89, 791, 242, 2707]
  13:
    title: Leave one record out
    metrics: [N/se, N/ppv, S/se, S/ppv, V/se, V/ppv]
    tolerance: { mean: 1.2, worst: 3.5 }
    status: within tolerance
    rows:
      protocol=lopocv jitter=0: [91.7, 98.2, 73.5, 25.5, 78.5, 71.6]
      protocol=lopocv jitter=18: [91.0, 98.0, 72.1, 23.6, 78.7, 70.8]
  14:
    title: Confusion matrix of leaving one out, δ = 0
    tolerance: { share: 3.5 }
    status: within tolerance
    rows:
      protocol=lopocv jitter=0: [81203, 5295, 2084, 627, 2001, 95, 859, 559, 5502]
  15:
    title: Confusion matrix of leaving one out, δ = 18
    tolerance: { share: 3.5 }
    status: within tolerance
    note: >-
      Both are one of the 33 repeats.
    rows:
      protocol=lopocv jitter=18: [80611, 5826, 2145, 662, 1964, 97, 945, 532, 5443]
  16:
    title: Four classes
    metrics: [N/se, N/ppv, S/se, S/ppv, V/se, V/ppv, F/se, F/ppv]
    tolerance: { mean: 1.2, worst: 3.5 }
    status: within tolerance
    note: >-
      Its other rows quote Zhang et al. 2014 and Shi et al. 2019, whose methods are not built in,
      and de Chazal et al.: see reproduce dechazal2004.
    rows:
      classes=4 jitter=0: [79.2, 99.6, 92.2, 39.7, 87.2, 92.8, 81.4, 4.6]
      classes=4 jitter=18: [77.9, 99.4, 90.6, 36.9, 87.2, 92.6, 81.4, 4.4]
  17:
    title: Confusion matrix of four classes, δ = 0
    tolerance: { share: 3.5 }
    status: within tolerance
    rows:
      classes=4 jitter=0:
        [34629, 2217, 140, 6495,
         98, 1651, 8, 51,
         58, 224, 2775, 123,
         16, 1, 56, 314]
  18:
    title: Confusion matrix of four classes, δ = 18
    tolerance: { share: 3.5 }
    status: within tolerance
    note: >-
      Both are one of the 33 repeats.
    rows:
      classes=4 jitter=18:
        [34216, 2432, 142, 6691,
         141, 1616, 9, 42,
         81, 255, 2752, 92,
         15, 1, 59, 312]
