# What the benchmark's methods paragraph cites, in BibTeX's fields. The type is article by default.
moody2001:
  author: G. B. Moody and R. G. Mark
  title: The impact of the MIT-BIH Arrhythmia Database
  journal: IEEE Engineering in Medicine and Biology Magazine
  volume: 20
  pages: 45–50
  year: 2001
greenwald1990:
  type: phdthesis
  author: S. D. Greenwald
  title: >-
    Improved detection and classification of arrhythmias in noise-corrupted electrocardiograms using
    contextual information
  school: Harvard-MIT Division of Health Sciences and Technology
  year: 1990
goldberger2000:
  author: A. L. Goldberger and others
  title: >-
    PhysioBank, PhysioToolkit, and PhysioNet: components of a new research resource for complex
    physiologic signals
  journal: Circulation
  volume: 101
  pages: e215–e220
  year: 2000
  doi: 10.1161/01.CIR.101.23.e215
dechazal2004:
  author: P. de Chazal and M. O'Dwyer and R. B. Reilly
  title: Automatic classification of heartbeats using ECG morphology and heartbeat interval features
  journal: IEEE Transactions on Biomedical Engineering
  volume: 51
  year: 2004
  doi: 10.1109/TBME.2004.827359
efron1993:
  type: book
  author: B. Efron and R. J. Tibshirani
  title: An Introduction to the Bootstrap
  publisher: Chapman and Hall
  year: 1993
holm1979:
  author: S. Holm
  title: A simple sequentially rejective multiple test procedure
  journal: Scandinavian Journal of Statistics
  volume: 6
  pages: 65–70
  year: 1979
zahid2023:
  author: M. U. Zahid and S. Kiranyaz and M. Gabbouj
  title: Global ECG classification by self-operational neural networks with feature injection
  journal: IEEE Transactions on Biomedical Engineering
  volume: 70
  pages: 205–215
  year: 2023
  doi: 10.1109/TBME.2022.3187874
anwar2018:
  author: S. M. Anwar and M. Gul and M. Majid and M. Alnowami
  title: Arrhythmia classification of ECG signals using hybrid features
  journal: Computational and Mathematical Methods in Medicine
  year: 2018
mondejar2019:
  author: V. Mondéjar-Guerra and J. Novo and J. Rouco and M. G. Penedo and M. Ortega
  title: >-
    Heartbeat classification fusing temporal and morphological information of ECGs via ensemble of
    classifiers
  journal: Biomedical Signal Processing and Control
  volume: 47
  pages: 41–48
  year: 2019
  doi: 10.1016/j.bspc.2018.08.007
albuquerque2018:
  author: V. H. C. de Albuquerque and others
  title: Robust automated cardiac arrhythmia detection in ECG beat signals
  journal: Neural Computing and Applications
  volume: 29
  pages: 679–693
  year: 2018
  doi: 10.1007/s00521-016-2472-8
dias2021:
  author: F. M. Dias and others
  title: Arrhythmia classification from single-lead ECG signals using the inter-patient paradigm
  journal: Computer Methods and Programs in Biomedicine
  year: 2021
  doi: 10.1016/j.cmpb.2021.105948
ye2010:
  type: inproceedings
  author: C. Ye and M. T. Coimbra and B. V. K. V. Kumar
  title: >-
    Arrhythmia detection and classification using morphological and dynamic features of ECG signals
  booktitle: Annual International Conference of the IEEE Engineering in Medicine and Biology Society
  pages: 1918–1921
  year: 2010
yu2008:
  author: S.-N. Yu and K.-T. Chou
  title: Integration of independent component analysis and neural networks for ECG beat classification
  journal: Expert Systems with Applications
  volume: 34
  pages: 2841–2846
  year: 2008
song2005:
  author: M. H. Song and J. Lee and S. P. Cho and K. J. Lee and S. K. Yoo
  title: Support vector machine based arrhythmia classification using reduced features
  journal: International Journal of Control, Automation, and Systems
  volume: 3
  pages: 571–579
  year: 2005
guler2005:
  author: I. Güler and E. D. Übeyli
  title: ECG beat classifier designed by combined neural network model
  journal: Pattern Recognition
  volume: 38
  pages: 199–208
  year: 2005
