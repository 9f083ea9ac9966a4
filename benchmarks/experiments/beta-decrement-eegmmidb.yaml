name: beta-decrement-eegmmidb
data:
  physionet: eegmmidb
  select: {run: ["04", "08", "12"]}
  events: {T1: left, T2: right}
