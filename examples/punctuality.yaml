# As few trains as possible more than five minutes late. Then little delay, and no change that gains under a minute.
format_version: 1
levels:
  - lateness: {steps: {5 min: 1}, weighted: no}
  - lateness: {at: stops}
    changes: {weight: 60}
    penalties:
