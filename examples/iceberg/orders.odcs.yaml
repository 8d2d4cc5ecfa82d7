apiVersion: v3.1.0
kind: DataContract
id: shop.orders
version: 1.0.0
status: active
schema:
  - name: orders
    properties:
      - { name: order_id, logicalType: integer, primaryKey: true }
      - { name: country, logicalType: string, required: true, partitioned: true }
      - { name: amount, logicalType: number, physicalType: "decimal(10,2)", logicalTypeOptions: { minimum: 0 } }
