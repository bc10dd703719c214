# The waveform itself, as (leads, samples), and four intervals. raw.two_leads has both leads.
blocks: [one_lead, zahid.intervals]
define:
  one_lead: &window
    _target_: ecgbench.features.waveform.leads
    before: 100
    after: 156
    count: 1
  two_leads:
    <<: *window
    count: 2
