source: { path: orders.csv }
target:
  contract: { file: orders.odcs.yaml }
  table: iceberg.shop.orders
  format: iceberg
onViolation: split
