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
  -- format: "parquet"
  -- paths: ["/data/source"]
;

-- ==== writeDataset all

-- write: "parquet"
-- path: "/data/source"
-- mode: "append"
SELECT * FROM view1
-- where view1 is
  -- counting written: count_if(true) AS n
    SELECT c0 AS `id`, c1 AS `qty` FROM (SELECT *, monotonically_increasing_id() AS position, s0 AS c0, s1 AS c1 FROM (SELECT * FROM view2) )
    -- where view2 is
      -- format: "parquet"
      -- paths: ["/data/work/scratch/weir_load/source"]
      -- schema: "`s0` bigint, `s1` bigint, `file` string, `malformed` string"
;

-- ==== recordActivity

CREATE DATABASE IF NOT EXISTS `weir_load` LOCATION '/data/work/scratch/weir_load'
;

DROP DATABASE IF EXISTS `weir_load` CASCADE
;

-- warn: 1 valid, 1 rejected

-- ==== resolveContract

-- ==== locateDataset

DESCRIBE HISTORY '/data/work/scratch/weir_load/none' LIMIT 1
;

SELECT java_method('org.apache.spark.sql.delta.DeltaOptions', 'TXN_APP_ID') AS name
;

SELECT path, length, modificationTime FROM view1
-- where view1 is
  -- format: "binaryFile"
  -- paths: ["/data/source"]
  -- options: {"recursiveFileLookup":"true"}
;

SELECT * FROM view1 LIMIT 0
-- where view1 is
  -- format: "parquet"
  -- paths: ["file:/data/source/part-00000-d8e06d72-b3ce-400a-9fd4-6287c83a153e-c000.snappy.parquet","file:/data/source/part-00001-d8e06d72-b3ce-400a-9fd4-6287c83a153e-c000.snappy.parquet"]
  -- options: {"mergeSchema":"true"}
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
        SELECT position, m0, IF((m0 & 15L) != 0, struct(file, malformed, s0, s1), NULL) AS fault FROM (SELECT *, IF(malformed IS NULL, ((IF(malformed IS NOT NULL, 1L, 0L) | IF(malformed IS NOT NULL, 2L, 0L)) | (IF(s0 IS NULL, 4L, 0L) | IF((c1 IS NOT NULL AND NOT coalesce(c1 >= 1, false)), 8L, 0L))), IF(contains(malformed, '�'), 2L, 1L)) AS m0 FROM (SELECT *, monotonically_increasing_id() AS position, s0 AS c0, s1 AS c1 FROM (SELECT * FROM (SELECT s0, s1, file, CAST(NULL AS string) AS malformed FROM (SELECT * FROM view3 WHERE IF(array_contains(array(1814788421585986, 1814788421577914), stamp), true, raise_error(concat('[WEIR_SOURCE_CHANGED] A source file was replaced or removed after the load pinned it: ', file)))))) ))
        -- where view3 is
          SELECT `id` AS s0, `qty` AS s1, _metadata.file_path AS file, unix_millis(_metadata.file_modification_time) * 1009 + _metadata.file_size AS stamp -- from
            -- format: "parquet"
            -- paths: ["file:/data/source/part-00000-d8e06d72-b3ce-400a-9fd4-6287c83a153e-c000.snappy.parquet","file:/data/source/part-00001-d8e06d72-b3ce-400a-9fd4-6287c83a153e-c000.snappy.parquet"]
            -- schema: "`id` bigint, `qty` bigint"
            -- options: {"mergeSchema":"true"}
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

DESCRIBE HISTORY '/data/out' LIMIT 1
;

-- ==== writeDataset reject

SELECT path, length, modificationTime FROM view1
-- where view1 is
  -- format: "binaryFile"
  -- paths: ["file:/data/source/part-00000-d8e06d72-b3ce-400a-9fd4-6287c83a153e-c000.snappy.parquet","file:/data/source/part-00001-d8e06d72-b3ce-400a-9fd4-6287c83a153e-c000.snappy.parquet"]
  -- options: {"recursiveFileLookup":"true"}
;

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

SELECT path, length, modificationTime FROM view1
-- where view1 is
  -- format: "binaryFile"
  -- paths: ["file:/data/source/part-00000-d8e06d72-b3ce-400a-9fd4-6287c83a153e-c000.snappy.parquet","file:/data/source/part-00001-d8e06d72-b3ce-400a-9fd4-6287c83a153e-c000.snappy.parquet"]
  -- options: {"recursiveFileLookup":"true"}
;

-- write: "delta"
-- path: "/data/out"
-- mode: "overwrite"
-- options: {"mergeSchema":"true","txnAppId":"weir:pin:rows","txnVersion":"0","userMetadata":"weir:pin:rows:0 {\"key\":\"key\",\"load\":\"pin\",\"input\":\"input\",\"last\":true}"}
SELECT c0 AS `id`, c1 AS `qty` FROM (SELECT *, IF(malformed IS NULL, IF((c1 IS NOT NULL AND NOT coalesce(c1 >= 1, false)), 8L, 0L), IF(contains(malformed, '�'), 2L, 1L)) AS m0 FROM (SELECT *, monotonically_increasing_id() AS position, s0 AS c0, s1 AS c1 FROM (SELECT * FROM (SELECT s0, s1, file, CAST(NULL AS string) AS malformed FROM (SELECT * FROM view1 WHERE IF(array_contains(array(1814788421585986, 1814788421577914), stamp), true, raise_error(concat('[WEIR_SOURCE_CHANGED] A source file was replaced or removed after the load pinned it: ', file)))))) )) WHERE position >= 0 AND NOT ((m0 & 8L) != 0)
-- where view1 is
  SELECT `id` AS s0, `qty` AS s1, _metadata.file_path AS file, unix_millis(_metadata.file_modification_time) * 1009 + _metadata.file_size AS stamp -- from
    -- format: "parquet"
    -- paths: ["file:/data/source/part-00000-d8e06d72-b3ce-400a-9fd4-6287c83a153e-c000.snappy.parquet","file:/data/source/part-00001-d8e06d72-b3ce-400a-9fd4-6287c83a153e-c000.snappy.parquet"]
    -- schema: "`id` bigint, `qty` bigint"
    -- options: {"mergeSchema":"true"}
;

DESCRIBE HISTORY '/data/out' LIMIT 2
;

-- ==== recordActivity

CREATE DATABASE IF NOT EXISTS `weir_load` LOCATION '/data/work/scratch/weir_load'
;

DROP DATABASE IF EXISTS `weir_load` CASCADE
;

-- warn: 1 valid, 1 rejected
