# Every kind of rule, in each spelling that gives it other fields. Add to the end of a list or as a new key: a change
# to an entry changes its fingerprint, and that of its set.
contracts:
  types:
    properties:
      - { name: whole, logicalType: integer }
      - { name: tiny, physicalType: tinyint }
      - { name: small, physicalType: smallint }
      - { name: int, physicalType: int }
      - { name: number, logicalType: number }
      - { name: float, physicalType: float }
      - { name: exact, physicalType: "decimal(10,2)" }
      - { name: flag, logicalType: boolean }
      - { name: day, logicalType: date }
      - { name: german, logicalType: date, logicalTypeOptions: { format: dd.MM.yyyy } }
      - { name: moment, logicalType: timestamp }
      - { name: local, physicalType: timestamp_ntz }
      - { name: clock, logicalType: time }
      - { name: aliased, physicalName: stored_name, logicalType: integer, required: true }
  presence:
    properties:
      - name: a
        required: true
        quality:
          - { metric: nullValues, mustBe: 0 }
          - { id: lesser, metric: nullValues, mustBe: 0, severity: warning }
          - { metric: missingValues, mustBe: 0 }
          - { id: markers, metric: missingValues, arguments: { missingValues: ["", n/a] }, mustBe: 0 }
          - { rule: not_null }
  keys:
    properties:
      - { name: a, primaryKey: true, primaryKeyPosition: 2 }
      - { name: b, primaryKey: true, primaryKeyPosition: 1 }
      - { name: c, unique: true, quality: [{ metric: duplicateValues, mustBe: 0 }] }
    quality:
      - { id: pair, metric: duplicateValues, arguments: { properties: [a, c] }, mustBe: 0 }
      - { id: whole, metric: duplicateValues, mustBe: 0 }
  references:
    properties:
      - name: a
        relationships:
          - { id: own, to: t.b }
          - { id: object, to: customers.id }
          - { id: member, to: customers.address.zip }
          - { id: file, to: "customers.yaml#customers.id" }
          - { id: pointer, to: schema/customers/properties/id }
      - { name: b }
    relationships:
      - { from: [t.a, t.b], to: [customers.id, customers.region] }
  bounds:
    properties:
      - { name: closed, logicalType: integer, logicalTypeOptions: { minimum: 1, maximum: 9, multipleOf: 2 } }
      - { name: open, logicalType: number, logicalTypeOptions: { exclusiveMinimum: 0.5, exclusiveMaximum: 9.5 } }
      - { name: flagged, logicalType: number, logicalTypeOptions: { minimum: 0, exclusiveMinimum: true } }
      - { name: byte, logicalType: integer, logicalTypeOptions: { format: u8 } }
      - { name: single, logicalType: number, logicalTypeOptions: { format: f32 } }
      - { name: day, logicalType: date, logicalTypeOptions: { minimum: "2026-01-31" } }
      - { name: clock, logicalType: time, logicalTypeOptions: { maximum: "23:00" } }
      - name: moment
        logicalType: timestamp
        logicalTypeOptions: { defaultTimezone: Europe/Berlin, maximum: "2026-01-31 23:00:00" }
      - { name: zoned, logicalType: timestamp, logicalTypeOptions: { timezone: true } }
      - { name: unzoned, logicalType: timestamp, logicalTypeOptions: { timezone: false } }
      - name: dc43
        logicalType: integer
        quality:
          - { mustBe: 1 }
          - { mustNotBe: 2 }
          - { id: neither, mustNotBe: [3, 4] }
          - { mustBeGreaterThan: 0 }
          - { mustBeLessOrEqualTo: 9 }
          - { mustBeBetween: [0, 9] }
          - { mustNotBeBetween: [5, 6] }
  values:
    properties:
      - { name: sized, physicalType: varchar(8), logicalTypeOptions: { minLength: 1, maxLength: 5 } }
      - { name: listed, enum: [open, größer] }
      - { name: optioned, logicalType: string, logicalTypeOptions: { enum: [a, b], pattern: '^\d+\s\w$' } }
      - name: metered
        quality:
          - { id: values, metric: invalidValues, arguments: { validValues: [a, b] }, mustBe: 0 }
          - { id: pattern, metric: invalidValues, arguments: { pattern: ^a }, mustBe: 0 }
          - { id: both, metric: invalidValues, arguments: { pattern: ^a, validValues: [a] }, mustBe: 0 }
          - { rule: regex, mustBe: ^b }
          - { rule: enum, mustBe: [a, b] }
  formats:
    properties:
      - { name: email, logicalType: string, logicalTypeOptions: { format: email } }
      - { name: uuid, logicalType: string, logicalTypeOptions: { format: uuid } }
      - { name: hostname, logicalType: string, logicalTypeOptions: { format: hostname } }
      - { name: ipv4, logicalType: string, logicalTypeOptions: { format: ipv4 } }
      - { name: ipv6, logicalType: string, logicalTypeOptions: { format: ipv6 } }
      - { name: duration, logicalType: string, logicalTypeOptions: { format: duration } }
      - { name: date, logicalType: string, logicalTypeOptions: { format: date } }
      - { name: time, logicalType: string, logicalTypeOptions: { format: time } }
      - { name: datetime, logicalType: string, logicalTypeOptions: { format: date-time } }
      - { name: uri, logicalType: string, logicalTypeOptions: { format: uri } }
      - { name: url, logicalType: string, logicalTypeOptions: { format: url } }
      - { name: byte, logicalType: string, logicalTypeOptions: { format: byte } }
  nested:
    properties:
      - name: address
        logicalType: object
        logicalTypeOptions: { required: [zip], minProperties: 1, maxProperties: 3 }
        properties:
          - { name: zip, logicalType: integer, primaryKey: true, relationships: [{ to: places.zip }] }
          - { name: town, primaryKey: true, logicalTypeOptions: { maxLength: 20 } }
      - name: lines
        logicalType: array
        logicalTypeOptions: { minItems: 1, maxItems: 9, uniqueItems: true }
        items:
          logicalType: object
          properties:
            - { name: sku, unique: true, enum: [a, b] }
            - { name: price, logicalType: number, required: true, logicalTypeOptions: { minimum: 0 } }
      - name: embedding
        logicalType: array
        logicalTypeOptions: { dimensions: 3, normalized: true }
        items: { logicalType: number }
      - name: stock
        logicalType: map
        map:
          key: { logicalType: string, logicalTypeOptions: { pattern: ^a } }
          value: { logicalType: integer, logicalTypeOptions: { minimum: 0 } }
  # No row is at fault for these, so they show only in the fingerprint of the set.
  tolerances:
    properties:
      - name: a
        quality:
          - { metric: nullValues, mustBeLessThan: 5, unit: percent }
          - { metric: duplicateValues, mustBeBetween: [1, 3] }
  embedded:
    properties:
      - name: a
        quality:
          - { type: custom, engine: dqx, implementation: { check: { function: is_not_null } } }

# The arguments of each of DQX's functions that can fault a row.
functions:
  is_not_null: { column: a }
  is_null: { column: a }
  is_not_empty: { column: a }
  is_empty: { column: a, trim_strings: true }
  is_not_null_and_not_empty: { column: a }
  is_null_or_empty: { column: a }
  is_not_null_and_not_empty_array: { column: a }
  is_in_list: { column: a, allowed: [x, größer, 1.5] }
  is_not_null_and_is_in_list: { column: a, allowed: [x], case_sensitive: false }
  is_not_in_list: { column: a, forbidden: [x] }
  is_equal_to: { column: a, value: 1, abs_tolerance: 0.1 }
  is_not_equal_to: { column: a, value: 1 }
  is_not_less_than: { column: a, limit: 0 }
  is_not_greater_than: { column: a, limit: b }
  is_in_range: { column: a, min_limit: 1, max_limit: 9 }
  is_not_in_range: { column: a, min_limit: 1, max_limit: 9 }
  regex_match: { column: a, regex: '^\d+$', negate: true }
  sql_expression: { expression: a > b, msg: a is too small }
  has_valid_string_case: { column: a, case: upper }
  is_valid_date: { column: a, date_format: dd.MM.yyyy }
  is_valid_timestamp: { column: a }
  is_not_in_future: { column: a, offset: 60 }
  is_not_in_near_future: { column: a }
  is_older_than_n_days: { column: a, days: 2 }
  is_older_than_col2_for_n_days: { column1: a, column2: b, days: 2 }
  is_data_fresh: { column: a, max_age_minutes: 5 }
  is_valid_email: { column: a }
  is_valid_uuid: { column: a }
  is_valid_national_id: { column: a, country: GB }
  is_valid_ipv4_address: { column: a }
  is_ipv4_address_in_cidr: { column: a, cidr_block: 192.0.2.0/24 }
  is_valid_ipv6_address: { column: a }
  is_ipv6_address_in_cidr: { column: a, cidr_block: "2001:db8::/32" }
  is_valid_country_code: { column: a }
  is_valid_currency_code: { column: a }
  is_valid_language_code: { column: a }
  is_valid_subdivision_code: { column: a, country_column: b }
  is_valid_json: { column: a }
  has_json_keys: { column: a, keys: [x, y] }
  has_valid_json_schema: { column: a, schema: x INT }
  is_latitude: { column: a }
  is_longitude: { column: a }
  is_unique: { columns: [a, b], nulls_distinct: false }
  foreign_key: { columns: [a], ref_columns: [id], ref_table: customers }
  is_aggr_not_greater_than: { column: a, limit: 9, group_by: [b] }
  is_aggr_not_less_than: { column: a, limit: 1, aggr_type: avg, group_by: [b] }
  is_aggr_equal: { column: "*", limit: 1, group_by: [b] }
  is_aggr_not_equal: { column: a, limit: 1, group_by: [b], row_filter: a > 0 }
  aggr_matches_dataset: { column: a, group_by: [b], ref_df_name: upstream }
  sql_query: { query: "SELECT a, b < 0 AS condition FROM {{ input_view }}", merge_columns: [a] }
  compare_datasets: { columns: [a], ref_columns: [a], ref_table: before, check_missing_records: true }
  has_no_outliers: { column: a }
  has_no_aggr_outliers: { column: a, time_column: b, group_by: [b] }
  is_data_fresh_per_time_window: { column: a, window_minutes: 5, min_records_per_window: 1 }
  has_no_gaps_per_time_window: { column: a, window_minutes: 5 }

# The other keys of an entry.
entries:
  - name: full
    criticality: warn
    filter: b > 0
    message_expr: concat(a, ' is odd')
    user_metadata: { owner: sales }
    check: { function: is_not_null, arguments: { column: a } }
  - check: { function: is_not_empty, for_each_column: [a, b] }
  - check: { function: is_unique, for_each_column: [[a, b]] }
  - check: { function: is_null, arguments: { col_name: a } }
  - check: { function: is_empty, arguments: { col_names: [a, b], trim_strings: null } }
  - check: { function: is_even, arguments: { column: a } }
  - check: { function: has_valid_schema, arguments: { expected_schema: a INT } }
