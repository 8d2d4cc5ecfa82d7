-- ==== resolveContract

-- ==== locateDataset

SET spark.sql.ansi.enabled = true;
SET spark.sql.caseSensitive = false;
SET spark.sql.session.timeZone = UTC;
SET spark.sql.timestampType = TIMESTAMP_LTZ;
SET spark.sql.legacy.timeParserPolicy = CORRECTED;
SET spark.sql.legacy.javaCharsets = true;
SET spark.sql.files.ignoreMissingFiles = false;
SET spark.sql.files.ignoreCorruptFiles = false;
SET spark.sql.sources.partitionOverwriteMode = static;
SET spark.sql.sources.partitionColumnTypeInference.enabled = false;
SET spark.sql.sources.parallelPartitionDiscovery.parallelism = 16;
SET spark.sql.legacy.codingErrorAction = true;
SET spark.sql.constraintPropagation.enabled = false;
SET spark.sql.codegen.hugeMethodLimit = 8000;
SET spark.sql.variable.substitute = false;
SET spark.sql.parser.escapedStringLiterals = false;

DESCRIBE HISTORY '/data/work/scratch/weir_load/none' LIMIT 1
;

SELECT java_method('org.apache.spark.sql.delta.DeltaOptions', 'TXN_APP_ID') AS name
;

SELECT * FROM (
SELECT * FROM VALUES (1L, 5L), (2L, 0L) AS v(id, qty)
) LIMIT 0
;

-- write: "parquet"
-- path: "/data/work/scratch/weir_load/source"
-- mode: "overwrite"
SELECT CAST(s0 AS bigint) AS s0, CAST(s1 AS bigint) AS s1, CAST(NULL AS string) AS file, CAST(NULL AS string) AS malformed FROM (
SELECT * FROM VALUES (1L, 5L), (2L, 0L) AS v(id, qty)
) AS given(s0, s1) 
;

-- ==== validateDataset

DESCRIBE DETAIL '/data/out'
;

-- write: "parquet"
-- path: "/data/work/scratch/weir_load/target-faults"
-- mode: "overwrite"
SELECT * FROM view1
-- where view1 is
  -- counting faulty: count_if(true) AS n
    SELECT position, m0, fault.file, fault.malformed, CAST(fault.s0 AS string) AS t0, CAST(fault.s1 AS string) AS t1 FROM view2 WHERE fault IS NOT NULL
    -- where view2 is
      -- counting read: count_if(true) AS n
        SELECT position, m0, IF((m0 & 15L) != 0, struct(file, malformed, s0, s1), NULL) AS fault FROM (SELECT *, IF(malformed IS NULL, ((IF(malformed IS NOT NULL, 1L, 0L) | IF(malformed IS NOT NULL, 2L, 0L)) | (IF(s0 IS NULL, 4L, 0L) | IF((c1 IS NOT NULL AND NOT coalesce(c1 >= 1, false)), 8L, 0L))), IF(contains(malformed, '�'), 2L, 1L)) AS m0 FROM (SELECT *, monotonically_increasing_id() AS position, s0 AS c0, s1 AS c1 FROM (SELECT * FROM view3) ))
        -- where view3 is
          -- format: "parquet"
          -- paths: ["/data/work/scratch/weir_load/source"]
          -- schema: "`s0` bigint, `s1` bigint, `file` string, `malformed` string"
;

SELECT rule, sum(n) AS n FROM (SELECT m0, count(1) AS n FROM (SELECT /*+ COALESCE(1) */ * FROM view1) GROUP BY m0)
  LATERAL VIEW explode(concat(concat(filter(array(0, 1, 2, 3), (item, at) -> (m0 & get(array(1L,2L,4L,8L), at)) != 0)), IF((m0 & 15L) != 0, array(-1), IF(false, array(-2), array())), IF(false, array(-3), array()))) AS rule GROUP BY rule
-- where view1 is
  -- format: "parquet"
  -- paths: ["/data/work/scratch/weir_load/target-faults"]
  -- schema: "`position` bigint, `m0` bigint, `file` string, `malformed` string, `t0` string, `t1` string"
;

SELECT * FROM (SELECT rule, texts, row_number() OVER (PARTITION BY rule ORDER BY position) AS nth
  FROM (SELECT position, stack(1, 3, IF((m0 & 8L) != 0, array(left(t1, 200)), NULL)) AS (rule, texts) FROM (SELECT /*+ COALESCE(1) */ * FROM view1))
  WHERE texts IS NOT NULL) WHERE nth <= 3
-- where view1 is
  -- format: "parquet"
  -- paths: ["/data/work/scratch/weir_load/target-faults"]
  -- schema: "`position` bigint, `m0` bigint, `file` string, `malformed` string, `t0` string, `t1` string"
;

SELECT * FROM view1 LIMIT 0
-- where view1 is
  -- format: "delta"
  -- paths: ["/data/out_reject"]
;

SELECT * FROM view1 LIMIT 0
-- where view1 is
  -- format: "delta"
  -- paths: ["/data/out"]
;

-- ==== writeDataset reject

-- write: "delta"
-- path: "/data/out_reject"
-- mode: "append"
-- options: {"mergeSchema":"true","txnAppId":"weir:pin:reject","txnVersion":"0","userMetadata":"weir:pin:reject:0 {\"key\":\"key\",\"load\":\"pin\",\"input\":\"input\"}"}
SELECT t0 AS `id`, t1 AS `qty`, url_decode(replace(file, '+', '%2B')) AS `_source_file`, malformed AS `_malformed_record`, 'pin' AS `_load_id`, concat('pin:', position) AS `_reject_id`, IF((m0 & 8L) != 0, concat(filter(from_json('[{"name":"qty.minimum","message":"\\"qty\\" is below 1","columns":["qty"],"function":"bound","run_time":"2026-03-01T12:00:00.000Z","run_id":"pin","rule_fingerprint":"614ed309a882c180abc87f5f01ac8198ae61f424891714844a1794de6d6db3ec","rule_set_fingerprint":"d213a741f046ba26ed9e1bf4c824c073c7e27ca846748731426c4a55c441b98e","user_metadata":{}}]', 'array<struct<`name`: string, `message`: string, `columns`: array<string>, `filter`: string, `function`: string, `run_time`: timestamp, `run_id`: string, `user_metadata`: map<string, string>, `rule_fingerprint`: string, `rule_set_fingerprint`: string, `skipped`: boolean>>'), (item, at) -> (m0 & get(array(8L), at)) != 0)), NULL) AS `_errors`, CAST(NULL AS array<struct<`name`: string, `message`: string, `columns`: array<string>, `filter`: string, `function`: string, `run_time`: timestamp, `run_id`: string, `user_metadata`: map<string, string>, `rule_fingerprint`: string, `rule_set_fingerprint`: string, `skipped`: boolean>>) AS `_warnings` FROM (SELECT /*+ COALESCE(1) */ * FROM view1) WHERE (m0 & 15L) != 0
-- where view1 is
  -- format: "parquet"
  -- paths: ["/data/work/scratch/weir_load/target-faults"]
  -- schema: "`position` bigint, `m0` bigint, `file` string, `malformed` string, `t0` string, `t1` string"
;

DESCRIBE HISTORY '/data/out_reject' LIMIT 2
;

-- ==== writeDataset valid

-- write: "delta"
-- path: "/data/out"
-- mode: "append"
-- options: {"mergeSchema":"true","txnAppId":"weir:pin:rows","txnVersion":"0","userMetadata":"weir:pin:rows:0 {\"key\":\"key\",\"load\":\"pin\",\"input\":\"input\",\"last\":true}"}
SELECT c0 AS `id`, c1 AS `qty` FROM (SELECT *, IF(malformed IS NULL, IF((c1 IS NOT NULL AND NOT coalesce(c1 >= 1, false)), 8L, 0L), IF(contains(malformed, '�'), 2L, 1L)) AS m0 FROM (SELECT *, monotonically_increasing_id() AS position, s0 AS c0, s1 AS c1 FROM (SELECT * FROM view1) )) WHERE position >= 0 AND NOT ((m0 & 8L) != 0)
-- where view1 is
  -- format: "parquet"
  -- paths: ["/data/work/scratch/weir_load/source"]
  -- schema: "`s0` bigint, `s1` bigint, `file` string, `malformed` string"
;

DESCRIBE HISTORY '/data/out' LIMIT 2
;

-- ==== recordActivity

CREATE DATABASE IF NOT EXISTS `weir_load` LOCATION '/data/work/scratch/weir_load'
;

DROP DATABASE IF EXISTS `weir_load` CASCADE
;

-- warn: 1 valid, 1 rejected

-- ==== resolveContract

-- ==== locateDataset

SELECT * FROM view1 LIMIT 0
-- where view1 is
  -- format: "delta"
  -- paths: ["/data/out"]
;

SELECT * FROM view1 LIMIT 0
-- where view1 is
  -- format: "delta"
  -- paths: ["/data/out_reject"]
;

SELECT * FROM view1 LIMIT 0
-- where view1 is
  -- format: "delta"
  -- paths: ["/data/out_reject_released"]
;

SELECT * FROM (WITH source AS (SELECT `id`, `qty`, _reject_id FROM (SELECT CAST(`id` AS bigint) AS `id`, CAST(`qty` AS bigint) AS `qty`, _reject_id FROM (SELECT DISTINCT CAST(`id` AS string) AS `id`, CAST(`qty` AS string) AS `qty`, CAST(`_reject_id` AS string) AS `_reject_id`, CAST(`_malformed_record` AS string) AS `_malformed_record`, CAST(`_source_file` AS string) AS `_source_file` FROM view1 WHERE _load_id = 'pin') WHERE _malformed_record IS NULL)) SELECT * FROM (
SELECT id, qty + 1 AS qty FROM source
)) LIMIT 0
-- where view1 is
  -- format: "delta"
  -- paths: ["/data/out_reject"]
;

SELECT * FROM (SELECT mended.*, weir_reject._reject_id FROM (SELECT CAST(`id` AS bigint) AS `id`, CAST(`qty` AS bigint) AS `qty`, _reject_id FROM (SELECT DISTINCT CAST(`id` AS string) AS `id`, CAST(`qty` AS string) AS `qty`, CAST(`_reject_id` AS string) AS `_reject_id`, CAST(`_malformed_record` AS string) AS `_malformed_record`, CAST(`_source_file` AS string) AS `_source_file` FROM view1 WHERE _load_id = 'pin') WHERE _malformed_record IS NULL) weir_reject,
  LATERAL (WITH source AS (SELECT weir_reject.`id` AS `id`, weir_reject.`qty` AS `qty`) SELECT * FROM (
SELECT id, qty + 1 AS qty FROM source
)) mended) LIMIT 0
-- where view1 is
  -- format: "delta"
  -- paths: ["/data/out_reject"]
;

SELECT * FROM (SELECT CAST(`id` AS bigint) AS `id`, CAST(`qty` AS bigint) AS `qty`, _reject_id FROM (SELECT DISTINCT CAST(`id` AS string) AS `id`, CAST(`qty` AS string) AS `qty`, CAST(`_reject_id` AS string) AS `_reject_id`, CAST(`_malformed_record` AS string) AS `_malformed_record`, CAST(`_source_file` AS string) AS `_source_file` FROM view1 WHERE _load_id = 'pin') WHERE _malformed_record IS NULL) LIMIT 0
-- where view1 is
  -- format: "delta"
  -- paths: ["/data/out_reject"]
;

-- write: "parquet"
-- path: "/data/work/scratch/weir_load/source"
-- mode: "overwrite"
SELECT mended.*, kept._source_file AS origin FROM (SELECT CAST(s0 AS bigint) AS s0, CAST(s1 AS bigint) AS s1, s2 AS file, CAST(NULL AS string) AS malformed FROM (SELECT mended.*, weir_reject._reject_id FROM (SELECT CAST(`id` AS bigint) AS `id`, CAST(`qty` AS bigint) AS `qty`, _reject_id FROM (SELECT DISTINCT CAST(`id` AS string) AS `id`, CAST(`qty` AS string) AS `qty`, CAST(`_reject_id` AS string) AS `_reject_id`, CAST(`_malformed_record` AS string) AS `_malformed_record`, CAST(`_source_file` AS string) AS `_source_file` FROM view1 WHERE _load_id = 'pin') WHERE _malformed_record IS NULL) weir_reject,
  LATERAL (WITH source AS (SELECT weir_reject.`id` AS `id`, weir_reject.`qty` AS `qty`) SELECT * FROM (
SELECT id, qty + 1 AS qty FROM source
)) mended) AS given(s0, s1, s2)
  UNION ALL SELECT NULL, NULL, _reject_id, _malformed_record FROM (SELECT DISTINCT CAST(`id` AS string) AS `id`, CAST(`qty` AS string) AS `qty`, CAST(`_reject_id` AS string) AS `_reject_id`, CAST(`_malformed_record` AS string) AS `_malformed_record`, CAST(`_source_file` AS string) AS `_source_file` FROM view1 WHERE _load_id = 'pin') WHERE _malformed_record IS NOT NULL) mended LEFT JOIN (SELECT DISTINCT CAST(`id` AS string) AS `id`, CAST(`qty` AS string) AS `qty`, CAST(`_reject_id` AS string) AS `_reject_id`, CAST(`_malformed_record` AS string) AS `_malformed_record`, CAST(`_source_file` AS string) AS `_source_file` FROM view1 WHERE _load_id = 'pin') kept ON mended.file = kept._reject_id
-- where view1 is
  -- format: "delta"
  -- paths: ["/data/out_reject"]
;

SELECT 1 FROM view1 copy LEFT JOIN (SELECT DISTINCT CAST(`id` AS string) AS `id`, CAST(`qty` AS string) AS `qty`, CAST(`_reject_id` AS string) AS `_reject_id`, CAST(`_malformed_record` AS string) AS `_malformed_record`, CAST(`_source_file` AS string) AS `_source_file` FROM view2 WHERE _load_id = 'pin') kept ON copy.file = kept._reject_id
  GROUP BY file HAVING count(1) > 1 OR count(_reject_id) = 0 LIMIT 1
-- where view1 is
  -- format: "parquet"
  -- paths: ["/data/work/scratch/weir_load/source"]
  -- schema: "`s0` bigint, `s1` bigint, `file` string, `malformed` string"
-- where view2 is
  -- format: "delta"
  -- paths: ["/data/out_reject"]
;

-- ==== validateDataset

DESCRIBE DETAIL '/data/out'
;

-- write: "parquet"
-- path: "/data/work/scratch/weir_load/target-faults"
-- mode: "overwrite"
SELECT * FROM view1
-- where view1 is
  -- counting faulty: count_if(true) AS n
    SELECT position, m0, fault.file, fault.malformed, CAST(fault.s0 AS string) AS t0, CAST(fault.s1 AS string) AS t1 FROM view2 WHERE fault IS NOT NULL
    -- where view2 is
      -- counting read: count_if(true) AS n
        SELECT position, m0, IF((m0 & 15L) != 0, struct(file, malformed, s0, s1), NULL) AS fault FROM (SELECT *, IF(malformed IS NULL, ((IF(malformed IS NOT NULL, 1L, 0L) | IF(malformed IS NOT NULL, 2L, 0L)) | (IF(s0 IS NULL, 4L, 0L) | IF((c1 IS NOT NULL AND NOT coalesce(c1 >= 1, false)), 8L, 0L))), IF(contains(malformed, '�'), 2L, 1L)) AS m0 FROM (SELECT *, monotonically_increasing_id() AS position, s0 AS c0, s1 AS c1 FROM (SELECT * FROM view3) ))
        -- where view3 is
          -- format: "parquet"
          -- paths: ["/data/work/scratch/weir_load/source"]
          -- schema: "`s0` bigint, `s1` bigint, `file` string, `malformed` string, `origin` string"
;

SELECT * FROM view1 LIMIT 0
-- where view1 is
  -- format: "delta"
  -- paths: ["/data/out_reject_released"]
;

SELECT * FROM view1 LIMIT 0
-- where view1 is
  -- format: "delta"
  -- paths: ["/data/out"]
;

DESCRIBE HISTORY '/data/out' LIMIT 1
;

SHOW TBLPROPERTIES delta.`/data/out`
;

-- ==== writeDataset released

-- write: "delta"
-- path: "/data/out_reject_released"
-- mode: "append"
-- options: {"mergeSchema":"true","txnAppId":"weir:pin~1:reject","txnVersion":"0","userMetadata":"weir:pin~1:reject:0 {\"key\":\"key\",\"load\":\"pin~1\",\"input\":\"input\"}"}
SELECT file AS `_reject_id`, 'pin~1' AS `_load_id` FROM (SELECT *, monotonically_increasing_id() AS position, s0 AS c0, s1 AS c1 FROM (SELECT * FROM view1) )
-- where view1 is
  -- format: "parquet"
  -- paths: ["/data/work/scratch/weir_load/source"]
  -- schema: "`s0` bigint, `s1` bigint, `file` string, `malformed` string, `origin` string"
;

DESCRIBE HISTORY '/data/out_reject_released' LIMIT 2
;

-- ==== writeDataset valid

-- write: "delta"
-- path: "/data/out"
-- mode: "append"
-- options: {"mergeSchema":"true","txnAppId":"weir:pin~1:rows","txnVersion":"0","userMetadata":"weir:pin~1:rows:0 {\"key\":\"key\",\"load\":\"pin~1\",\"input\":\"input\",\"last\":true}"}
SELECT c0 AS `id`, c1 AS `qty` FROM (SELECT *, monotonically_increasing_id() AS position, s0 AS c0, s1 AS c1 FROM (SELECT * FROM view1) )
-- where view1 is
  -- format: "parquet"
  -- paths: ["/data/work/scratch/weir_load/source"]
  -- schema: "`s0` bigint, `s1` bigint, `file` string, `malformed` string, `origin` string"
;

DESCRIBE HISTORY '/data/out' LIMIT 2
;

-- ==== recordActivity

CREATE DATABASE IF NOT EXISTS `weir_load` LOCATION '/data/work/scratch/weir_load'
;

DROP DATABASE IF EXISTS `weir_load` CASCADE
;

-- ok: 1 valid, 0 rejected
