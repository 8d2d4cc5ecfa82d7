source: { path: feed, incremental: true }
target:
  contract: { file: customers.odcs.yaml }
  path: lake/customers
  mode: merge
  changes:
    sequence: lsn
    deleteWhen: op = 'D'
    history: true
onViolation: split
