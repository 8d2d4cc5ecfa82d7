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
  -- paths: ["/data/out"]
;

-- ==== writeDataset all

-- write: "delta"
-- path: "/data/out"
-- mode: "append"
-- options: {"mergeSchema":"true","txnAppId":"weir:seed:rows","txnVersion":"0","userMetadata":"weir:seed:rows:0 {\"key\":\"key\",\"load\":\"seed\",\"input\":\"input\",\"last\":true}"}
SELECT c0 AS `id`, c1 AS `qty` FROM (SELECT *, monotonically_increasing_id() AS position, s0 AS c0, s1 AS c1 FROM (SELECT * FROM view1) )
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

SELECT path, length, modificationTime FROM view1
-- where view1 is
  -- format: "binaryFile"
  -- paths: ["/data/sound.csv"]
  -- options: {"recursiveFileLookup":"true"}
;

SELECT * FROM view1
-- where view1 is
  SELECT _metadata.file_path AS file, substring(CAST(substring_index(substring_index(value, '
  ', 200), '  ', 200) AS binary), 1, 1048576) AS bytes, octet_length(value) AS size -- from
    -- format: "text"
    -- paths: ["file:/data/sound.csv"]
    -- options: {"wholetext":"true"}
;

-- ==== validateDataset

SELECT * FROM view1 LIMIT 0
-- where view1 is
  -- format: "delta"
  -- paths: ["/data/out"]
;

DESCRIBE DETAIL '/data/out'
;

-- write: "parquet"
-- path: "/data/work/scratch/weir_load/target-keys"
-- mode: "overwrite"
SELECT * FROM view1
-- where view1 is
  -- counting keys: count_if(true) AS n
    SELECT rule, k0 FROM (SELECT stack(1, IF(c0 IS NOT NULL, 6, NULL), true, c0) AS (rule, judged, k0) FROM (SELECT *, monotonically_increasing_id() AS position, coalesce(try_cast(s0 AS bigint), try_cast(CASE WHEN s0 RLIKE '^\\s*(?:[+-]?\\d*(\\.\\d{0,0}0*)?)\\s*\\z' THEN try_cast(s0 AS decimal(38,0))
      WHEN s0 RLIKE '^\\s*(?:[+-]?(\\d+\\.?\\d*|\\.\\d+)[eE][+-]?\\d{1,3})\\s*\\z' AND CAST(try_cast(s0 AS decimal(38,0)) AS double) = try_cast(s0 AS double) AND (abs(try_cast(s0 AS double)) < 1E11D OR (abs(try_cast(s0 AS double)) <= 9007199254740992 AND abs(try_cast(s0 AS double)) < pow(10, length(regexp_replace(s0, '^[^1-9]+|[.]|[eE].*', ''))))) THEN try_cast(s0 AS decimal(38,0)) END AS bigint)) AS c0, coalesce(try_cast(s1 AS bigint), try_cast(CASE WHEN s1 RLIKE '^\\s*(?:[+-]?\\d*(\\.\\d{0,0}0*)?)\\s*\\z' THEN try_cast(s1 AS decimal(38,0))
      WHEN s1 RLIKE '^\\s*(?:[+-]?(\\d+\\.?\\d*|\\.\\d+)[eE][+-]?\\d{1,3})\\s*\\z' AND CAST(try_cast(s1 AS decimal(38,0)) AS double) = try_cast(s1 AS double) AND (abs(try_cast(s1 AS double)) < 1E11D OR (abs(try_cast(s1 AS double)) <= 9007199254740992 AND abs(try_cast(s1 AS double)) < pow(10, length(regexp_replace(s1, '^[^1-9]+|[.]|[eE].*', ''))))) THEN try_cast(s1 AS decimal(38,0)) END AS bigint)) AS c1 FROM (SELECT * FROM (SELECT IF(get(cells, 0) = '', NULL, get(cells, 0)) AS s0, IF(get(cells, 1) = '', NULL, get(cells, 1)) AS s1, file,
      IF(NOT flawed AND size(cells) = 2 AND NOT IF((ascii(get(cells, 0)) IN (32, 65279, 34, 105, 73, 113, 81) AND lower(btrim(get(cells, 0), ' ﻿"')) IN ('id', 'qty')) OR (ascii(get(cells, 1)) IN (32, 65279, 34, 105, 73, 113, 81) AND lower(btrim(get(cells, 1), ' ﻿"')) IN ('id', 'qty')), size(array_remove(array_intersect(split(lower(regexp_replace(array_join(cells, '
    '), '(?m)^[ ﻿"]+|[ "]+$', '')), '
    '), array('id', 'qty')), '')) >= greatest(2, size(array_remove(split(lower(regexp_replace(array_join(cells, '
    '), '(?m)^[ ﻿"]+|[ "]+$', '')), '
    '), '')) / 2) AND NOT array_join(array_except(split(lower(regexp_replace(array_join(cells, '
    '), '(?m)^[ ﻿"]+|[ "]+$', '')), '
    '), array('id', 'qty')), '
    ') RLIKE '(?m)^[0-9 .,:/+-]+$', false), NULL, line) AS malformed FROM (SELECT *, IF(contains(line, '"'), IF(line RLIKE '\\A(?:(?:[\\u0020\\u0009]*+\\u0022[^\\u0022\\u0022]*+(?:(?:\\u0022\\u0022)[^\\u0022\\u0022]*+)*+\\u0022[\\u0020\\u0009]*+|(?![\\u0020\\u0009]*+\\u0022)[^\\u002c\\r\\n]*+)(?:\\u002c(?:[\\u0020\\u0009]*+\\u0022[^\\u0022\\u0022]*+(?:(?:\\u0022\\u0022)[^\\u0022\\u0022]*+)*+\\u0022[\\u0020\\u0009]*+|(?![\\u0020\\u0009]*+\\u0022)[^\\u002c\\r\\n]*+))*+)\\z',
      transform(regexp_extract_all(concat(line, ','), '\\G(?:[\\u0020\\u0009]*+(?=\\u0022))?(\\u0022[^\\u0022\\u0022]*+(?:(?:\\u0022\\u0022)[^\\u0022\\u0022]*+)*+|[^\\u002c\\r\\n]*+)(?:\\u0022[\\u0020\\u0009]*+)?\\u002c', 1), cell -> IF(startswith(cell, '"'), replace(substring(cell, 2), '""', '"'), cell)), NULL), split(line, '\\,')) AS cells FROM (SELECT * FROM (SELECT text AS line, flawed, file, folders FROM (SELECT bytes, decoded AS text, NOT is_valid_utf8(bytes) AS flawed, file, folders, block FROM (SELECT *, make_valid_utf8(bytes) AS decoded FROM (SELECT * FROM view2 WHERE IF(array_contains(array(1009000000000015), stamp), true, raise_error(concat('[WEIR_SOURCE_CHANGED] A source file was replaced or removed after the load pinned it: ', file))))))) WHERE NOT line IN ('id,qty') AND NOT (ascii(line) NOT BETWEEN 48 AND 57 AND line RLIKE '\\A(?:(?:(?!)[^\\r\\n]*+|[\\u0020\\u0009]*+(?:\\u0022\\u0022[\\u0020\\u0009]*+)?(?:\\u002c[\\u0020\\u0009]*+(?:\\u0022\\u0022[\\u0020\\u0009]*+)?)*+\\u001a?))\\z'))))) ) WHERE malformed IS NULL UNION ALL SELECT stack(1, IF(`id` IS NOT NULL, 6, NULL), false, `id`) AS (rule, judged, k0) FROM view3) WHERE rule IS NOT NULL
      GROUP BY rule, k0 HAVING IF(rule IN (-1), every(judged), count(1) > 1 AND any(judged))
    -- where view2 is
      SELECT `_weir_bytes` AS bytes, array() AS folders, _metadata.file_block_start AS block, _metadata.file_path AS file, unix_millis(_metadata.file_modification_time) * 1009 + _metadata.file_size AS stamp -- from
        -- format: "text"
        -- paths: ["file:/data/sound.csv"]
        -- schema: "`_weir_bytes` string"
        -- options: {"wholetext":"false"}
    -- where view3 is
      -- format: "delta"
      -- paths: ["/data/out"]
;

-- write: "parquet"
-- path: "/data/work/scratch/weir_load/target-faults"
-- mode: "overwrite"
SELECT * FROM view1
-- where view1 is
  -- counting faulty: count_if(true) AS n
    SELECT position, m0, fault.file, fault.malformed, fault.s0 AS t0, fault.s1 AS t1 FROM view2 WHERE fault IS NOT NULL
    -- where view2 is
      -- counting read: count_if(true) AS n
        SELECT position, m0, IF((m0 & 127L) != 0, struct(file, malformed, s0, s1), NULL) AS fault FROM (SELECT *, IF(malformed IS NULL, ((IF(malformed IS NOT NULL, 1L, 0L) | (IF(malformed IS NOT NULL, 2L, 0L) | IF((c0 IS NULL AND IF(c0 IS NULL AND trim(s0) = '', NULL, s0) IS NOT NULL), 4L, 0L))) | ((IF((c1 IS NULL AND IF(c1 IS NULL AND trim(s1) = '', NULL, s1) IS NOT NULL), 8L, 0L) | IF(IF(c0 IS NULL AND trim(s0) = '', NULL, s0) IS NULL, 16L, 0L)) | (IF((c1 IS NOT NULL AND NOT coalesce(c1 >= 1, false)), 32L, 0L) | IF(flag6 IS NOT NULL, 64L, 0L)))), IF(contains(malformed, '�'), 2L, 1L)) AS m0 FROM (SELECT cast_rows.*, flag6 FROM (SELECT *, monotonically_increasing_id() AS position, coalesce(try_cast(s0 AS bigint), try_cast(CASE WHEN s0 RLIKE '^\\s*(?:[+-]?\\d*(\\.\\d{0,0}0*)?)\\s*\\z' THEN try_cast(s0 AS decimal(38,0))
          WHEN s0 RLIKE '^\\s*(?:[+-]?(\\d+\\.?\\d*|\\.\\d+)[eE][+-]?\\d{1,3})\\s*\\z' AND CAST(try_cast(s0 AS decimal(38,0)) AS double) = try_cast(s0 AS double) AND (abs(try_cast(s0 AS double)) < 1E11D OR (abs(try_cast(s0 AS double)) <= 9007199254740992 AND abs(try_cast(s0 AS double)) < pow(10, length(regexp_replace(s0, '^[^1-9]+|[.]|[eE].*', ''))))) THEN try_cast(s0 AS decimal(38,0)) END AS bigint)) AS c0, coalesce(try_cast(s1 AS bigint), try_cast(CASE WHEN s1 RLIKE '^\\s*(?:[+-]?\\d*(\\.\\d{0,0}0*)?)\\s*\\z' THEN try_cast(s1 AS decimal(38,0))
          WHEN s1 RLIKE '^\\s*(?:[+-]?(\\d+\\.?\\d*|\\.\\d+)[eE][+-]?\\d{1,3})\\s*\\z' AND CAST(try_cast(s1 AS decimal(38,0)) AS double) = try_cast(s1 AS double) AND (abs(try_cast(s1 AS double)) < 1E11D OR (abs(try_cast(s1 AS double)) <= 9007199254740992 AND abs(try_cast(s1 AS double)) < pow(10, length(regexp_replace(s1, '^[^1-9]+|[.]|[eE].*', ''))))) THEN try_cast(s1 AS decimal(38,0)) END AS bigint)) AS c1 FROM (SELECT * FROM (SELECT IF(get(cells, 0) = '', NULL, get(cells, 0)) AS s0, IF(get(cells, 1) = '', NULL, get(cells, 1)) AS s1, file,
          IF(NOT flawed AND size(cells) = 2 AND NOT IF((ascii(get(cells, 0)) IN (32, 65279, 34, 105, 73, 113, 81) AND lower(btrim(get(cells, 0), ' ﻿"')) IN ('id', 'qty')) OR (ascii(get(cells, 1)) IN (32, 65279, 34, 105, 73, 113, 81) AND lower(btrim(get(cells, 1), ' ﻿"')) IN ('id', 'qty')), size(array_remove(array_intersect(split(lower(regexp_replace(array_join(cells, '
        '), '(?m)^[ ﻿"]+|[ "]+$', '')), '
        '), array('id', 'qty')), '')) >= greatest(2, size(array_remove(split(lower(regexp_replace(array_join(cells, '
        '), '(?m)^[ ﻿"]+|[ "]+$', '')), '
        '), '')) / 2) AND NOT array_join(array_except(split(lower(regexp_replace(array_join(cells, '
        '), '(?m)^[ ﻿"]+|[ "]+$', '')), '
        '), array('id', 'qty')), '
        ') RLIKE '(?m)^[0-9 .,:/+-]+$', false), NULL, line) AS malformed FROM (SELECT *, IF(contains(line, '"'), IF(line RLIKE '\\A(?:(?:[\\u0020\\u0009]*+\\u0022[^\\u0022\\u0022]*+(?:(?:\\u0022\\u0022)[^\\u0022\\u0022]*+)*+\\u0022[\\u0020\\u0009]*+|(?![\\u0020\\u0009]*+\\u0022)[^\\u002c\\r\\n]*+)(?:\\u002c(?:[\\u0020\\u0009]*+\\u0022[^\\u0022\\u0022]*+(?:(?:\\u0022\\u0022)[^\\u0022\\u0022]*+)*+\\u0022[\\u0020\\u0009]*+|(?![\\u0020\\u0009]*+\\u0022)[^\\u002c\\r\\n]*+))*+)\\z',
          transform(regexp_extract_all(concat(line, ','), '\\G(?:[\\u0020\\u0009]*+(?=\\u0022))?(\\u0022[^\\u0022\\u0022]*+(?:(?:\\u0022\\u0022)[^\\u0022\\u0022]*+)*+|[^\\u002c\\r\\n]*+)(?:\\u0022[\\u0020\\u0009]*+)?\\u002c', 1), cell -> IF(startswith(cell, '"'), replace(substring(cell, 2), '""', '"'), cell)), NULL), split(line, '\\,')) AS cells FROM (SELECT * FROM view3 WHERE NOT line IN ('id,qty') AND NOT (ascii(line) NOT BETWEEN 48 AND 57 AND line RLIKE '\\A(?:(?:(?!)[^\\r\\n]*+|[\\u0020\\u0009]*+(?:\\u0022\\u0022[\\u0020\\u0009]*+)?(?:\\u002c[\\u0020\\u0009]*+(?:\\u0022\\u0022[\\u0020\\u0009]*+)?)*+\\u001a?))\\z'))))) ) cast_rows LEFT JOIN (SELECT k0, true AS flag6 FROM view4 WHERE rule = 6) keys6
          ON c0 = keys6.k0))
        -- where view3 is
          -- counting totals0_: count_if((ascii(line) NOT BETWEEN 48 AND 57 AND line RLIKE '(?i)\\A(?:\\u0022? *+\\u0022?\\u002c)*+ *+\\u0022? *+(?:(?:grand |sub-? ?)?totals?|sum|summe|summa|gesamt(?:summe)?|insgesamt|totaal|totale|total g[eé]n[eé]ral|suma|razem) *+(?::|\\u0022?(?:\\u002c|\\z))')) AS n, count_if(line IN ('id,qty')) AS n1
            SELECT * FROM (SELECT text AS line, flawed, file, folders FROM (SELECT bytes, decoded AS text, NOT is_valid_utf8(bytes) AS flawed, file, folders, block FROM (SELECT *, make_valid_utf8(bytes) AS decoded FROM (SELECT * FROM view5 WHERE IF(array_contains(array(1009000000000015), stamp), true, raise_error(concat('[WEIR_SOURCE_CHANGED] A source file was replaced or removed after the load pinned it: ', file)))))))
            -- where view5 is
              SELECT `_weir_bytes` AS bytes, array() AS folders, _metadata.file_block_start AS block, _metadata.file_path AS file, unix_millis(_metadata.file_modification_time) * 1009 + _metadata.file_size AS stamp -- from
                -- format: "text"
                -- paths: ["file:/data/sound.csv"]
                -- schema: "`_weir_bytes` string"
                -- options: {"wholetext":"false"}
        -- where view4 is
          -- format: "parquet"
          -- paths: ["/data/work/scratch/weir_load/target-keys"]
          -- schema: "`rule` int, `k0` bigint"
;

SELECT rule, sum(n) AS n FROM (SELECT m0, count(1) AS n FROM (SELECT /*+ COALESCE(1) */ * FROM view1) GROUP BY m0)
  LATERAL VIEW explode(concat(concat(filter(array(0, 1, 2, 3, 4, 5, 6), (item, at) -> (m0 & get(array(1L,2L,4L,8L,16L,32L,64L), at)) != 0)), IF((m0 & 127L) != 0, array(-1), IF(false, array(-2), array())), IF(false, array(-3), array()))) AS rule GROUP BY rule
-- where view1 is
  -- format: "parquet"
  -- paths: ["/data/work/scratch/weir_load/target-faults"]
  -- schema: "`position` bigint, `m0` bigint, `file` string, `malformed` string, `t0` string, `t1` string"
;

SELECT * FROM (SELECT rule, texts, row_number() OVER (PARTITION BY rule ORDER BY position) AS nth
  FROM (SELECT position, stack(1, 6, IF((m0 & 64L) != 0, array(left(t0, 200)), NULL)) AS (rule, texts) FROM (SELECT /*+ COALESCE(1) */ * FROM view1))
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

SHOW TBLPROPERTIES delta.`/data/out`
;

-- ==== writeDataset reject

SELECT path, length, modificationTime FROM view1
-- where view1 is
  -- format: "binaryFile"
  -- paths: ["file:/data/sound.csv"]
  -- options: {"recursiveFileLookup":"true"}
;

-- write: "delta"
-- path: "/data/out_reject"
-- mode: "append"
-- options: {"mergeSchema":"true","txnAppId":"weir:pin:reject","txnVersion":"0","userMetadata":"weir:pin:reject:0 {\"key\":\"key\",\"load\":\"pin\",\"input\":\"input\"}"}
SELECT t0 AS `id`, t1 AS `qty`, url_decode(replace(file, '+', '%2B')) AS `_source_file`, malformed AS `_malformed_record`, 'pin' AS `_load_id`, concat('pin:', position) AS `_reject_id`, IF((m0 & 64L) != 0, concat(filter(from_json('[{"name":"t.primaryKey","message":"\\"id\\" is the same as in another row of the load or the target","columns":["id"],"function":"unique","run_time":"2026-03-01T12:00:00.000Z","run_id":"pin","rule_fingerprint":"621d8a97d284fc195b56d0afbb85d77dc53163bfa124cc9f2932ed3a554a4c2c","rule_set_fingerprint":"afe7bf9781716cb9561061e45031b36d128218546246627ab25805b6d674d117","user_metadata":{}}]', 'array<struct<`name`: string, `message`: string, `columns`: array<string>, `filter`: string, `function`: string, `run_time`: timestamp, `run_id`: string, `user_metadata`: map<string, string>, `rule_fingerprint`: string, `rule_set_fingerprint`: string, `skipped`: boolean>>'), (item, at) -> (m0 & get(array(64L), at)) != 0)), NULL) AS `_errors`, CAST(NULL AS array<struct<`name`: string, `message`: string, `columns`: array<string>, `filter`: string, `function`: string, `run_time`: timestamp, `run_id`: string, `user_metadata`: map<string, string>, `rule_fingerprint`: string, `rule_set_fingerprint`: string, `skipped`: boolean>>) AS `_warnings` FROM (SELECT /*+ COALESCE(1) */ * FROM view1) WHERE (m0 & 127L) != 0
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
  -- paths: ["file:/data/sound.csv"]
  -- options: {"recursiveFileLookup":"true"}
;

-- write: "delta"
-- path: "/data/out"
-- mode: "append"
-- options: {"mergeSchema":"true","txnAppId":"weir:pin:rows","txnVersion":"0","userMetadata":"weir:pin:rows:0 {\"key\":\"key\",\"load\":\"pin\",\"input\":\"input\",\"last\":true}"}
SELECT c0 AS `id`, c1 AS `qty` FROM (SELECT *, IF(malformed IS NULL, ((IF(malformed IS NOT NULL, 1L, 0L) | (IF(malformed IS NOT NULL, 2L, 0L) | IF((c0 IS NULL AND IF(c0 IS NULL AND trim(s0) = '', NULL, s0) IS NOT NULL), 4L, 0L))) | ((IF((c1 IS NULL AND IF(c1 IS NULL AND trim(s1) = '', NULL, s1) IS NOT NULL), 8L, 0L) | IF(IF(c0 IS NULL AND trim(s0) = '', NULL, s0) IS NULL, 16L, 0L)) | (IF((c1 IS NOT NULL AND NOT coalesce(c1 >= 1, false)), 32L, 0L) | IF(flag6 IS NOT NULL, 64L, 0L)))), IF(contains(malformed, '�'), 2L, 1L)) AS m0 FROM (SELECT cast_rows.*, flag6 FROM (SELECT *, monotonically_increasing_id() AS position, coalesce(try_cast(s0 AS bigint), try_cast(CASE WHEN s0 RLIKE '^\\s*(?:[+-]?\\d*(\\.\\d{0,0}0*)?)\\s*\\z' THEN try_cast(s0 AS decimal(38,0))
  WHEN s0 RLIKE '^\\s*(?:[+-]?(\\d+\\.?\\d*|\\.\\d+)[eE][+-]?\\d{1,3})\\s*\\z' AND CAST(try_cast(s0 AS decimal(38,0)) AS double) = try_cast(s0 AS double) AND (abs(try_cast(s0 AS double)) < 1E11D OR (abs(try_cast(s0 AS double)) <= 9007199254740992 AND abs(try_cast(s0 AS double)) < pow(10, length(regexp_replace(s0, '^[^1-9]+|[.]|[eE].*', ''))))) THEN try_cast(s0 AS decimal(38,0)) END AS bigint)) AS c0, coalesce(try_cast(s1 AS bigint), try_cast(CASE WHEN s1 RLIKE '^\\s*(?:[+-]?\\d*(\\.\\d{0,0}0*)?)\\s*\\z' THEN try_cast(s1 AS decimal(38,0))
  WHEN s1 RLIKE '^\\s*(?:[+-]?(\\d+\\.?\\d*|\\.\\d+)[eE][+-]?\\d{1,3})\\s*\\z' AND CAST(try_cast(s1 AS decimal(38,0)) AS double) = try_cast(s1 AS double) AND (abs(try_cast(s1 AS double)) < 1E11D OR (abs(try_cast(s1 AS double)) <= 9007199254740992 AND abs(try_cast(s1 AS double)) < pow(10, length(regexp_replace(s1, '^[^1-9]+|[.]|[eE].*', ''))))) THEN try_cast(s1 AS decimal(38,0)) END AS bigint)) AS c1 FROM (SELECT * FROM (SELECT IF(get(cells, 0) = '', NULL, get(cells, 0)) AS s0, IF(get(cells, 1) = '', NULL, get(cells, 1)) AS s1, file,
  IF(NOT flawed AND size(cells) = 2 AND NOT IF((ascii(get(cells, 0)) IN (32, 65279, 34, 105, 73, 113, 81) AND lower(btrim(get(cells, 0), ' ﻿"')) IN ('id', 'qty')) OR (ascii(get(cells, 1)) IN (32, 65279, 34, 105, 73, 113, 81) AND lower(btrim(get(cells, 1), ' ﻿"')) IN ('id', 'qty')), size(array_remove(array_intersect(split(lower(regexp_replace(array_join(cells, '
'), '(?m)^[ ﻿"]+|[ "]+$', '')), '
'), array('id', 'qty')), '')) >= greatest(2, size(array_remove(split(lower(regexp_replace(array_join(cells, '
'), '(?m)^[ ﻿"]+|[ "]+$', '')), '
'), '')) / 2) AND NOT array_join(array_except(split(lower(regexp_replace(array_join(cells, '
'), '(?m)^[ ﻿"]+|[ "]+$', '')), '
'), array('id', 'qty')), '
') RLIKE '(?m)^[0-9 .,:/+-]+$', false), NULL, line) AS malformed FROM (SELECT *, IF(contains(line, '"'), IF(line RLIKE '\\A(?:(?:[\\u0020\\u0009]*+\\u0022[^\\u0022\\u0022]*+(?:(?:\\u0022\\u0022)[^\\u0022\\u0022]*+)*+\\u0022[\\u0020\\u0009]*+|(?![\\u0020\\u0009]*+\\u0022)[^\\u002c\\r\\n]*+)(?:\\u002c(?:[\\u0020\\u0009]*+\\u0022[^\\u0022\\u0022]*+(?:(?:\\u0022\\u0022)[^\\u0022\\u0022]*+)*+\\u0022[\\u0020\\u0009]*+|(?![\\u0020\\u0009]*+\\u0022)[^\\u002c\\r\\n]*+))*+)\\z',
  transform(regexp_extract_all(concat(line, ','), '\\G(?:[\\u0020\\u0009]*+(?=\\u0022))?(\\u0022[^\\u0022\\u0022]*+(?:(?:\\u0022\\u0022)[^\\u0022\\u0022]*+)*+|[^\\u002c\\r\\n]*+)(?:\\u0022[\\u0020\\u0009]*+)?\\u002c', 1), cell -> IF(startswith(cell, '"'), replace(substring(cell, 2), '""', '"'), cell)), NULL), split(line, '\\,')) AS cells FROM (SELECT * FROM (SELECT text AS line, flawed, file, folders FROM (SELECT bytes, decoded AS text, NOT is_valid_utf8(bytes) AS flawed, file, folders, block FROM (SELECT *, make_valid_utf8(bytes) AS decoded FROM (SELECT * FROM view1 WHERE IF(array_contains(array(1009000000000015), stamp), true, raise_error(concat('[WEIR_SOURCE_CHANGED] A source file was replaced or removed after the load pinned it: ', file))))))) WHERE NOT line IN ('id,qty') AND NOT (ascii(line) NOT BETWEEN 48 AND 57 AND line RLIKE '\\A(?:(?:(?!)[^\\r\\n]*+|[\\u0020\\u0009]*+(?:\\u0022\\u0022[\\u0020\\u0009]*+)?(?:\\u002c[\\u0020\\u0009]*+(?:\\u0022\\u0022[\\u0020\\u0009]*+)?)*+\\u001a?))\\z'))))) ) cast_rows LEFT JOIN (SELECT k0, true AS flag6 FROM view2 WHERE rule = 6) keys6
  ON c0 = keys6.k0)) WHERE position >= 0 AND NOT ((m0 & 127L) != 0)
-- where view1 is
  SELECT `_weir_bytes` AS bytes, array() AS folders, _metadata.file_block_start AS block, _metadata.file_path AS file, unix_millis(_metadata.file_modification_time) * 1009 + _metadata.file_size AS stamp -- from
    -- format: "text"
    -- paths: ["file:/data/sound.csv"]
    -- schema: "`_weir_bytes` string"
    -- options: {"wholetext":"false"}
-- where view2 is
  -- format: "parquet"
  -- paths: ["/data/work/scratch/weir_load/target-keys"]
  -- schema: "`rule` int, `k0` bigint"
;

DESCRIBE HISTORY '/data/out' LIMIT 2
;

-- ==== recordActivity

CREATE DATABASE IF NOT EXISTS `weir_load` LOCATION '/data/work/scratch/weir_load'
;

DROP DATABASE IF EXISTS `weir_load` CASCADE
;

-- warn: 1 valid, 1 rejected
