# De Chazal 2004: for each of two leads, 26 intervals, durations and samples.
blocks: [first_lead, second_lead] # the four RR intervals are in both
define:
  first_lead: &lead
    _target_: ecgbench.features.delineation.timing_and_waves
    columns:
      [previous, next, local, record, qrs, t, p_present,
       qrs0, qrs1, qrs2, qrs3, qrs4, qrs5, qrs6, qrs7, qrs8, qrs9,
       t1, t2, t3, t4, t5, t6, t7, t8, t9]
  second_lead:
    <<: *lead
    second_lead: true
