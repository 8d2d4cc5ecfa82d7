- name: a merge from a file that lacks an optional column keeps the stored values
  properties:
    - { name: id, logicalType: integer, primaryKey: true }
    - { name: city, logicalType: string }
    - { name: phone, logicalType: string }
  target: { mode: merge }
  before:
    - files:
        a.csv: "id,city,phone\n1,Oslo,555-01\n2,Bern,555-02\n"
  csv: "id,city\n1,Riga\n"
  expect:
    valid:
      city: [Riga, Bern]
      phone: [555-01, 555-02]

- name: a column is int32 in one Parquet file and int64 in another
  properties:
    - { name: id, logicalType: integer }
    - { name: note, logicalType: string }
  typed: { a.parquet: int32.parquet, b.parquet: int64.parquet }
  expect:
    read: 2
    rejected: 0
    valid:
      id: ["1", "5000000000"]

- name: Parquet with nanosecond timestamps, as pandas 2 and Polars write them
  properties:
    - { name: id, logicalType: integer }
    - { name: seen, logicalType: timestamp }
  typed: { a.parquet: nanos.parquet }
  expect:
    read: 1
    rejected: 0
    valid:
      seen: ["2025-01-01 10:00:00"]

- name: a local time that the clocks skipped
  properties:
    - { name: id, logicalType: integer }
    - name: seen
      logicalType: timestamp
      logicalTypeOptions: { defaultTimezone: Europe/Berlin }
  csv: "id,seen\n1,2025-03-30 01:30:00\n2,2025-03-30 02:30:00\n3,2025-03-30 03:30:00\n"
  expect:
    read: 3
    rejected: 1
    valid:
      seen: ["2025-03-30 00:30:00", "2025-03-30 01:30:00"]

- name: a JSON record names a key twice
  properties:
    - { name: id, logicalType: integer }
    - name: qty
      logicalType: integer
      logicalTypeOptions: { minimum: 0 }
  files:
    data.jsonl: "{\"id\":1,\"qty\":5}\n{\"id\":2,\"qty\":-1,\"qty\":7}\n"
  expect:
    read: 2
    rejected: 1
    valid:
      id: ["1"]

- name: JSON records inside an envelope
  properties:
    - { name: item, logicalType: string, required: true }
    - { name: price, logicalType: number }
  files: { data.json: '{"count":2,"data":[{"item":"tea","price":1.5},{"item":"jam","price":2}]}' }
  expect:
    read: 2
    rejected: 0
    valid:
      item: [tea, jam]

- name: a total row and a closing note
  properties:
    - { name: item, logicalType: string, required: true }
    - { name: price, logicalType: number }
  csv: "item,price\ntea,1\njam,2\n\nTotal,3\nExported on 5 May\n"
  expect:
    read: 2
    rejected: 0
    valid:
      item: [tea, jam]
  source:
    options: { skipFooter: 2 }

- name: files joined end to end repeat their header
  properties:
    - { name: code, logicalType: string, required: true }
    - { name: city, logicalType: string }
  csv: "code,city\nA1,Oslo\ncode,city\nB2,Bern\n"
  expect:
    valid:
      code: [A1, B2]

- name: zstd
  properties:
    - { name: item, logicalType: string, required: true }
    - { name: price, logicalType: number }
  typed: { goods.jsonl.zst: goods.jsonl.zst }
  expect:
    read: 1
    rejected: 0
    valid:
      item: [tea]

- name: a workbook
  properties:
    - { name: item, logicalType: string, required: true }
    - { name: price, logicalType: number }
  typed: { goods.xlsx: goods.xlsx }
  expect:
    read: 1
    rejected: 0
    valid:
      item: [tea]

- name: a partition folder and its file both have the column, and disagree
  properties:
    - { name: id, logicalType: integer }
    - { name: zip, logicalType: string }
  typed: { zip=01/p.parquet: zip.parquet }
  path: ""
  expect:
    status: warn
    mentions: [zip]
    valid:
      zip: ["01234"]

- name: an empty text in a required partition column is not stored as NULL
  properties:
    - { name: id, logicalType: integer }
    - { name: area, logicalType: string, required: true, partitioned: true, partitionKeyPosition: 1 }
  files:
    data.jsonl: "{\"id\":1,\"area\":\"north\"}\n{\"id\":2,\"area\":\"\"}\n"
  expect:
    read: 2
    rejected: 1
    valid:
      area: [north]

- name: an id that a spreadsheet rounded to six digits
  properties:
    - { name: barcode, logicalType: integer }
  csv: "barcode\n4006381333931\n4.00638E+12\n"
  expect:
    read: 2
    rejected: 1
    valid:
      barcode: ["4006381333931"]

- name: a double that has lost digits is no exact bigint
  properties:
    - { name: id, logicalType: integer }
  typed: { a.parquet: doubles.parquet }
  expect:
    read: 5
    rejected: 2
    valid:
      id: ["7", "4000000000000", null]

- name: a renamed column, under both of its names in one load
  properties:
    - { name: n, logicalType: integer }
    - { name: region, physicalName: state, logicalType: string }
  files:
    old.csv: "n,state\n1,NY\n"
    new.csv: "n,region\n2,CA\n"
  expect:
    read: 2
    rejected: 0
    valid:
      state: [NY, CA]

- name: each file has its own date format
  properties:
    - { name: day, logicalType: date }
  files:
    a.csv: "day\n1/23/2020\n1/31/2020\n1/25/2020\n"
    b.csv: "day\n2020-02-02\n2020-02-03\n"
  expect:
    read: 5
    rejected: 0
    valid:
      day: ["2020-01-23", "2020-01-31", "2020-01-25", "2020-02-02", "2020-02-03"]
