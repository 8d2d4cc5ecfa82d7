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

SELECT path, length, modificationTime FROM view1
-- where view1 is
  -- format: "binaryFile"
  -- paths: ["/data/orders.xml"]
  -- options: {"recursiveFileLookup":"true"}
;

SELECT * FROM view1
-- where view1 is
  SELECT _metadata.file_path AS file, substring(CAST(substring_index(substring_index(value, '
  ', 200), '  ', 200) AS binary), 1, 1048576) AS bytes, octet_length(value) AS size -- from
    -- format: "text"
    -- paths: ["file:/data/orders.xml"]
    -- options: {"wholetext":"true"}
;

SELECT file, any(a) AS a, any(b) AS b FROM (SELECT file, text RLIKE '(?s)(?:</orders\\s*+>|<orders(?:\\s(?:[^>"\'/]++|"[^"<]*+"|\'[^\'<]*+\')*+)?/>)(?:\\s++|<!--.*?-->|<\\?.*?\\?>)*+\\z' AS a, text RLIKE '<(?:[\\w.-]+:)?order[\\s/>]' AS b FROM (SELECT bytes, IF(startswith(decoded, '﻿'), substring(decoded, 2), decoded) AS text, NOT is_valid_utf8(bytes) AS flawed, file, folders, block FROM (SELECT *, make_valid_utf8(bytes) AS decoded FROM (SELECT * FROM view1 WHERE IF(array_contains(array(1009000000000089), stamp), true, raise_error(concat('[WEIR_SOURCE_CHANGED] A source file was replaced or removed after the load pinned it: ', file))))))) GROUP BY file
-- where view1 is
  SELECT `_weir_bytes` AS bytes, array() AS folders, _metadata.file_block_start AS block, _metadata.file_path AS file, unix_millis(_metadata.file_modification_time) * 1009 + _metadata.file_size AS stamp -- from
    -- format: "text"
    -- paths: ["file:/data/orders.xml"]
    -- schema: "`_weir_bytes` string"
    -- options: {"wholetext":"true"}
;

SET spark.sql.ansi.enabled = true;
SET spark.sql.caseSensitive = true;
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

SELECT * FROM view1 LIMIT 0
-- where view1 is
  -- parse: 3
  -- options: {"attributePrefix":"","ignoreNamespace":"true","inferSchema":"false","nullValue":"","columnNameOfCorruptRecord":"_weir_malformed"}
    SELECT regexp_replace(line, '(?s)(<!--.*?-->|<!\\[CDATA\\[.*?\\]\\]>)|\\s(?:xmlns|xsi)(?::[\\w.-]++)?\\s*+=\\s*+(?:"[^"]*+"|\'[^\']*+\')(?=(?:\\s++[\\w:.-]++\\s*+=\\s*+(?:"[^"]*+"|\'[^\']*+\'))*+\\s*+/?>)', '$1') FROM (SELECT line, flawed AND contains(line, '�') AS flawed, file, folders FROM (SELECT bytes, IF(startswith(decoded, '﻿'), substring(decoded, 2), decoded) AS text, NOT is_valid_utf8(bytes) AS flawed, file, folders, block FROM (SELECT *, make_valid_utf8(bytes) AS decoded FROM (SELECT * FROM view2 WHERE IF(array_contains(array(1009000000000089), stamp), true, raise_error(concat('[WEIR_SOURCE_CHANGED] A source file was replaced or removed after the load pinned it: ', file))))))
      LATERAL VIEW explode(regexp_extract_all(text, '(?s)<!--.*?-->|<!\\[CDATA\\[.*?\\]\\]>|(<(?:[\\w.-]+:)?order(?:\\s(?:[^>"\'/]++|"[^"<]*+"|\'[^\'<]*+\')*+)?(?:/>|>(?:[^<]++|<!--.*?-->|<!\\[CDATA\\[.*?\\]\\]>|<(?!/?(?:[\\w.-]+:)?order[\\s/>])|<(?:[\\w.-]+:)?order(?:\\s(?:[^>"\'/]++|"[^"<]*+"|\'[^\'<]*+\')*+)?(?:/>|>(?:[^<]++|<!--.*?-->|<!\\[CDATA\\[.*?\\]\\]>|<(?!/?(?:[\\w.-]+:)?order[\\s/>])|<(?:[\\w.-]+:)?order(?:\\s(?:[^>"\'/]++|"[^"<]*+"|\'[^\'<]*+\')*+)?(?:/>|>(?:[^<]++|<!--.*?-->|<!\\[CDATA\\[.*?\\]\\]>|<(?!/?(?:[\\w.-]+:)?order[\\s/>])|<(?:[\\w.-]+:)?order(?:\\s(?:[^>"\'/]++|"[^"<]*+"|\'[^\'<]*+\')*+)?(?:/>|>(?:[^<]++|<!--.*?-->|<!\\[CDATA\\[.*?\\]\\]>|<(?!/?(?:[\\w.-]+:)?order[\\s/>])|<(?:[\\w.-]+:)?order(?:\\s(?:[^>"\'/]++|"[^"<]*+"|\'[^\'<]*+\')*+)?(?:/>|>(?:[^<]++|<!--.*?-->|<!\\[CDATA\\[.*?\\]\\]>|<(?!/?(?:[\\w.-]+:)?order[\\s/>]))*+</(?:[\\w.-]+:)?order\\s*+>))*+</(?:[\\w.-]+:)?order\\s*+>))*+</(?:[\\w.-]+:)?order\\s*+>))*+</(?:[\\w.-]+:)?order\\s*+>))*+</(?:[\\w.-]+:)?order\\s*+>)|(?:<(?:[\\w.-]+:)?order[\\s/>]|<!--)(?:[^<]++|<!--.*?-->|<!\\[CDATA\\[.*?\\]\\]>|<(?!/?(?:[\\w.-]+:)?order[\\s/>]))*+(?:</(?:[\\w.-]+:)?order\\s*+>)?|</(?:[\\w.-]+:)?order\\s*+>)', 1)) AS line WHERE line != '') WHERE NOT flawed
    -- where view2 is
      SELECT `_weir_bytes` AS bytes, array() AS folders, _metadata.file_block_start AS block, _metadata.file_path AS file, unix_millis(_metadata.file_modification_time) * 1009 + _metadata.file_size AS stamp -- from
        -- format: "text"
        -- paths: ["file:/data/orders.xml"]
        -- schema: "`_weir_bytes` string"
        -- options: {"wholetext":"true"}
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
    SELECT position, m0, fault.file, fault.malformed, fault.s0 AS t0, fault.s1 AS t1 FROM view2 WHERE fault IS NOT NULL
    -- where view2 is
      -- counting read: count_if(true) AS n
        SELECT position, m0, IF((m0 & 63L) != 0, struct(file, malformed, s0, s1), NULL) AS fault FROM (SELECT *, IF(malformed IS NULL, ((IF(malformed IS NOT NULL, 1L, 0L) | (IF(malformed IS NOT NULL, 2L, 0L) | IF((c0 IS NULL AND s0 IS NOT NULL), 4L, 0L))) | (IF((c1 IS NULL AND s1 IS NOT NULL), 8L, 0L) | (IF(s0 IS NULL, 16L, 0L) | IF((c1 IS NOT NULL AND NOT coalesce(c1 >= 1, false)), 32L, 0L)))), IF(contains(malformed, '�'), 2L, 1L)) AS m0 FROM (SELECT *, monotonically_increasing_id() AS position, coalesce(try_cast(s0 AS bigint), try_cast(CASE WHEN s0 RLIKE '^\\s*(?:[+-]?\\d*(\\.\\d{0,0}0*)?)\\s*\\z' THEN try_cast(s0 AS decimal(38,0))
          WHEN s0 RLIKE '^\\s*(?:[+-]?(\\d+\\.?\\d*|\\.\\d+)[eE][+-]?\\d{1,3})\\s*\\z' AND CAST(try_cast(s0 AS decimal(38,0)) AS double) = try_cast(s0 AS double) AND (abs(try_cast(s0 AS double)) < 1E11D OR (abs(try_cast(s0 AS double)) <= 9007199254740992 AND abs(try_cast(s0 AS double)) < pow(10, length(regexp_replace(s0, '^[^1-9]+|[.]|[eE].*', ''))))) THEN try_cast(s0 AS decimal(38,0)) END AS bigint)) AS c0, coalesce(try_cast(s1 AS bigint), try_cast(CASE WHEN s1 RLIKE '^\\s*(?:[+-]?\\d*(\\.\\d{0,0}0*)?)\\s*\\z' THEN try_cast(s1 AS decimal(38,0))
          WHEN s1 RLIKE '^\\s*(?:[+-]?(\\d+\\.?\\d*|\\.\\d+)[eE][+-]?\\d{1,3})\\s*\\z' AND CAST(try_cast(s1 AS decimal(38,0)) AS double) = try_cast(s1 AS double) AND (abs(try_cast(s1 AS double)) < 1E11D OR (abs(try_cast(s1 AS double)) <= 9007199254740992 AND abs(try_cast(s1 AS double)) < pow(10, length(regexp_replace(s1, '^[^1-9]+|[.]|[eE].*', ''))))) THEN try_cast(s1 AS decimal(38,0)) END AS bigint)) AS c1 FROM (SELECT * FROM (SELECT coalesce(CAST(record.k0 AS string), CAST(NULL AS string)) AS s0, coalesce(CAST(record.k1 AS string), CAST(NULL AS string)) AS s1, file,
          IF(NOT flawed AND (record IS NOT NULL AND parsed._weir_malformed IS NULL), NULL, line) AS malformed FROM (SELECT *, CAST(parsed AS struct<`k0`: string, `k1`: string, `k2`: string>) AS record FROM (SELECT *, from_xml(regexp_replace(line, '(?s)(<!--.*?-->|<!\\[CDATA\\[.*?\\]\\]>)|\\s(?:xmlns|xsi)(?::[\\w.-]++)?\\s*+=\\s*+(?:"[^"]*+"|\'[^\']*+\')(?=(?:\\s++[\\w:.-]++\\s*+=\\s*+(?:"[^"]*+"|\'[^\']*+\'))*+\\s*+/?>)', '$1'), 'struct<`id`: string, `qty`: string, `_weir_malformed`: string>', map('attributePrefix', '', 'ignoreNamespace', 'true', 'inferSchema', 'false', 'nullValue', '', 'columnNameOfCorruptRecord', '_weir_malformed')) AS parsed FROM (SELECT line, flawed AND contains(line, '�') AS flawed, file, folders FROM (SELECT bytes, IF(startswith(decoded, '﻿'), substring(decoded, 2), decoded) AS text, NOT is_valid_utf8(bytes) AS flawed, file, folders, block FROM (SELECT *, make_valid_utf8(bytes) AS decoded FROM (SELECT * FROM view3 WHERE IF(array_contains(array(1009000000000089), stamp), true, raise_error(concat('[WEIR_SOURCE_CHANGED] A source file was replaced or removed after the load pinned it: ', file))))))
          LATERAL VIEW explode(regexp_extract_all(text, '(?s)<!--.*?-->|<!\\[CDATA\\[.*?\\]\\]>|(<(?:[\\w.-]+:)?order(?:\\s(?:[^>"\'/]++|"[^"<]*+"|\'[^\'<]*+\')*+)?(?:/>|>(?:[^<]++|<!--.*?-->|<!\\[CDATA\\[.*?\\]\\]>|<(?!/?(?:[\\w.-]+:)?order[\\s/>])|<(?:[\\w.-]+:)?order(?:\\s(?:[^>"\'/]++|"[^"<]*+"|\'[^\'<]*+\')*+)?(?:/>|>(?:[^<]++|<!--.*?-->|<!\\[CDATA\\[.*?\\]\\]>|<(?!/?(?:[\\w.-]+:)?order[\\s/>])|<(?:[\\w.-]+:)?order(?:\\s(?:[^>"\'/]++|"[^"<]*+"|\'[^\'<]*+\')*+)?(?:/>|>(?:[^<]++|<!--.*?-->|<!\\[CDATA\\[.*?\\]\\]>|<(?!/?(?:[\\w.-]+:)?order[\\s/>])|<(?:[\\w.-]+:)?order(?:\\s(?:[^>"\'/]++|"[^"<]*+"|\'[^\'<]*+\')*+)?(?:/>|>(?:[^<]++|<!--.*?-->|<!\\[CDATA\\[.*?\\]\\]>|<(?!/?(?:[\\w.-]+:)?order[\\s/>])|<(?:[\\w.-]+:)?order(?:\\s(?:[^>"\'/]++|"[^"<]*+"|\'[^\'<]*+\')*+)?(?:/>|>(?:[^<]++|<!--.*?-->|<!\\[CDATA\\[.*?\\]\\]>|<(?!/?(?:[\\w.-]+:)?order[\\s/>]))*+</(?:[\\w.-]+:)?order\\s*+>))*+</(?:[\\w.-]+:)?order\\s*+>))*+</(?:[\\w.-]+:)?order\\s*+>))*+</(?:[\\w.-]+:)?order\\s*+>))*+</(?:[\\w.-]+:)?order\\s*+>)|(?:<(?:[\\w.-]+:)?order[\\s/>]|<!--)(?:[^<]++|<!--.*?-->|<!\\[CDATA\\[.*?\\]\\]>|<(?!/?(?:[\\w.-]+:)?order[\\s/>]))*+(?:</(?:[\\w.-]+:)?order\\s*+>)?|</(?:[\\w.-]+:)?order\\s*+>)', 1)) AS line WHERE line != ''))))) ))
        -- where view3 is
          SELECT `_weir_bytes` AS bytes, array() AS folders, _metadata.file_block_start AS block, _metadata.file_path AS file, unix_millis(_metadata.file_modification_time) * 1009 + _metadata.file_size AS stamp -- from
            -- format: "text"
            -- paths: ["file:/data/orders.xml"]
            -- schema: "`_weir_bytes` string"
            -- options: {"wholetext":"true"}
;

SELECT rule, sum(n) AS n FROM (SELECT m0, count(1) AS n FROM (SELECT /*+ COALESCE(1) */ * FROM view1) GROUP BY m0)
  LATERAL VIEW explode(concat(concat(filter(array(0, 1, 2, 3, 4, 5), (item, at) -> (m0 & get(array(1L,2L,4L,8L,16L,32L), at)) != 0)), IF((m0 & 63L) != 0, array(-1), IF(false, array(-2), array())), IF(false, array(-3), array()))) AS rule GROUP BY rule
-- where view1 is
  -- format: "parquet"
  -- paths: ["/data/work/scratch/weir_load/target-faults"]
  -- schema: "`position` bigint, `m0` bigint, `file` string, `malformed` string, `t0` string, `t1` string"
;

SELECT * FROM (SELECT rule, texts, row_number() OVER (PARTITION BY rule ORDER BY position) AS nth
  FROM (SELECT position, stack(1, 5, IF((m0 & 32L) != 0, array(left(t1, 200)), NULL)) AS (rule, texts) FROM (SELECT /*+ COALESCE(1) */ * FROM view1))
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

SELECT path, length, modificationTime FROM view1
-- where view1 is
  -- format: "binaryFile"
  -- paths: ["file:/data/orders.xml"]
  -- options: {"recursiveFileLookup":"true"}
;

-- write: "delta"
-- path: "/data/out_reject"
-- mode: "append"
-- options: {"mergeSchema":"true","txnAppId":"weir:pin:reject","txnVersion":"0","userMetadata":"weir:pin:reject:0 {\"key\":\"key\",\"load\":\"pin\",\"input\":\"input\"}"}
SELECT t0 AS `id`, t1 AS `qty`, url_decode(replace(file, '+', '%2B')) AS `_source_file`, malformed AS `_malformed_record`, 'pin' AS `_load_id`, concat('pin:', position) AS `_reject_id`, IF((m0 & 32L) != 0, concat(filter(from_json('[{"name":"qty.minimum","message":"\\"qty\\" is below 1","columns":["qty"],"function":"bound","run_time":"2026-03-01T12:00:00.000Z","run_id":"pin","rule_fingerprint":"614ed309a882c180abc87f5f01ac8198ae61f424891714844a1794de6d6db3ec","rule_set_fingerprint":"c3600e87ca8c5884ccdd02e4b0c38f1b0580a4873c1d8c602efad84b1ffa90fe","user_metadata":{}}]', 'array<struct<`name`: string, `message`: string, `columns`: array<string>, `filter`: string, `function`: string, `run_time`: timestamp, `run_id`: string, `user_metadata`: map<string, string>, `rule_fingerprint`: string, `rule_set_fingerprint`: string, `skipped`: boolean>>'), (item, at) -> (m0 & get(array(32L), at)) != 0)), NULL) AS `_errors`, CAST(NULL AS array<struct<`name`: string, `message`: string, `columns`: array<string>, `filter`: string, `function`: string, `run_time`: timestamp, `run_id`: string, `user_metadata`: map<string, string>, `rule_fingerprint`: string, `rule_set_fingerprint`: string, `skipped`: boolean>>) AS `_warnings` FROM (SELECT /*+ COALESCE(1) */ * FROM view1) WHERE (m0 & 63L) != 0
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
  -- paths: ["file:/data/orders.xml"]
  -- options: {"recursiveFileLookup":"true"}
;

-- write: "delta"
-- path: "/data/out"
-- mode: "append"
-- options: {"mergeSchema":"true","txnAppId":"weir:pin:rows","txnVersion":"0","userMetadata":"weir:pin:rows:0 {\"key\":\"key\",\"load\":\"pin\",\"input\":\"input\",\"last\":true}"}
SELECT c0 AS `id`, c1 AS `qty` FROM (SELECT *, IF(malformed IS NULL, ((IF(malformed IS NOT NULL, 1L, 0L) | (IF(malformed IS NOT NULL, 2L, 0L) | IF((c0 IS NULL AND s0 IS NOT NULL), 4L, 0L))) | (IF((c1 IS NULL AND s1 IS NOT NULL), 8L, 0L) | (IF(s0 IS NULL, 16L, 0L) | IF((c1 IS NOT NULL AND NOT coalesce(c1 >= 1, false)), 32L, 0L)))), IF(contains(malformed, '�'), 2L, 1L)) AS m0 FROM (SELECT *, monotonically_increasing_id() AS position, coalesce(try_cast(s0 AS bigint), try_cast(CASE WHEN s0 RLIKE '^\\s*(?:[+-]?\\d*(\\.\\d{0,0}0*)?)\\s*\\z' THEN try_cast(s0 AS decimal(38,0))
  WHEN s0 RLIKE '^\\s*(?:[+-]?(\\d+\\.?\\d*|\\.\\d+)[eE][+-]?\\d{1,3})\\s*\\z' AND CAST(try_cast(s0 AS decimal(38,0)) AS double) = try_cast(s0 AS double) AND (abs(try_cast(s0 AS double)) < 1E11D OR (abs(try_cast(s0 AS double)) <= 9007199254740992 AND abs(try_cast(s0 AS double)) < pow(10, length(regexp_replace(s0, '^[^1-9]+|[.]|[eE].*', ''))))) THEN try_cast(s0 AS decimal(38,0)) END AS bigint)) AS c0, coalesce(try_cast(s1 AS bigint), try_cast(CASE WHEN s1 RLIKE '^\\s*(?:[+-]?\\d*(\\.\\d{0,0}0*)?)\\s*\\z' THEN try_cast(s1 AS decimal(38,0))
  WHEN s1 RLIKE '^\\s*(?:[+-]?(\\d+\\.?\\d*|\\.\\d+)[eE][+-]?\\d{1,3})\\s*\\z' AND CAST(try_cast(s1 AS decimal(38,0)) AS double) = try_cast(s1 AS double) AND (abs(try_cast(s1 AS double)) < 1E11D OR (abs(try_cast(s1 AS double)) <= 9007199254740992 AND abs(try_cast(s1 AS double)) < pow(10, length(regexp_replace(s1, '^[^1-9]+|[.]|[eE].*', ''))))) THEN try_cast(s1 AS decimal(38,0)) END AS bigint)) AS c1 FROM (SELECT * FROM (SELECT coalesce(CAST(record.k0 AS string), CAST(NULL AS string)) AS s0, coalesce(CAST(record.k1 AS string), CAST(NULL AS string)) AS s1, file,
  IF(NOT flawed AND (record IS NOT NULL AND parsed._weir_malformed IS NULL), NULL, line) AS malformed FROM (SELECT *, CAST(parsed AS struct<`k0`: string, `k1`: string, `k2`: string>) AS record FROM (SELECT *, from_xml(regexp_replace(line, '(?s)(<!--.*?-->|<!\\[CDATA\\[.*?\\]\\]>)|\\s(?:xmlns|xsi)(?::[\\w.-]++)?\\s*+=\\s*+(?:"[^"]*+"|\'[^\']*+\')(?=(?:\\s++[\\w:.-]++\\s*+=\\s*+(?:"[^"]*+"|\'[^\']*+\'))*+\\s*+/?>)', '$1'), 'struct<`id`: string, `qty`: string, `_weir_malformed`: string>', map('attributePrefix', '', 'ignoreNamespace', 'true', 'inferSchema', 'false', 'nullValue', '', 'columnNameOfCorruptRecord', '_weir_malformed')) AS parsed FROM (SELECT line, flawed AND contains(line, '�') AS flawed, file, folders FROM (SELECT bytes, IF(startswith(decoded, '﻿'), substring(decoded, 2), decoded) AS text, NOT is_valid_utf8(bytes) AS flawed, file, folders, block FROM (SELECT *, make_valid_utf8(bytes) AS decoded FROM (SELECT * FROM view1 WHERE IF(array_contains(array(1009000000000089), stamp), true, raise_error(concat('[WEIR_SOURCE_CHANGED] A source file was replaced or removed after the load pinned it: ', file))))))
  LATERAL VIEW explode(regexp_extract_all(text, '(?s)<!--.*?-->|<!\\[CDATA\\[.*?\\]\\]>|(<(?:[\\w.-]+:)?order(?:\\s(?:[^>"\'/]++|"[^"<]*+"|\'[^\'<]*+\')*+)?(?:/>|>(?:[^<]++|<!--.*?-->|<!\\[CDATA\\[.*?\\]\\]>|<(?!/?(?:[\\w.-]+:)?order[\\s/>])|<(?:[\\w.-]+:)?order(?:\\s(?:[^>"\'/]++|"[^"<]*+"|\'[^\'<]*+\')*+)?(?:/>|>(?:[^<]++|<!--.*?-->|<!\\[CDATA\\[.*?\\]\\]>|<(?!/?(?:[\\w.-]+:)?order[\\s/>])|<(?:[\\w.-]+:)?order(?:\\s(?:[^>"\'/]++|"[^"<]*+"|\'[^\'<]*+\')*+)?(?:/>|>(?:[^<]++|<!--.*?-->|<!\\[CDATA\\[.*?\\]\\]>|<(?!/?(?:[\\w.-]+:)?order[\\s/>])|<(?:[\\w.-]+:)?order(?:\\s(?:[^>"\'/]++|"[^"<]*+"|\'[^\'<]*+\')*+)?(?:/>|>(?:[^<]++|<!--.*?-->|<!\\[CDATA\\[.*?\\]\\]>|<(?!/?(?:[\\w.-]+:)?order[\\s/>])|<(?:[\\w.-]+:)?order(?:\\s(?:[^>"\'/]++|"[^"<]*+"|\'[^\'<]*+\')*+)?(?:/>|>(?:[^<]++|<!--.*?-->|<!\\[CDATA\\[.*?\\]\\]>|<(?!/?(?:[\\w.-]+:)?order[\\s/>]))*+</(?:[\\w.-]+:)?order\\s*+>))*+</(?:[\\w.-]+:)?order\\s*+>))*+</(?:[\\w.-]+:)?order\\s*+>))*+</(?:[\\w.-]+:)?order\\s*+>))*+</(?:[\\w.-]+:)?order\\s*+>)|(?:<(?:[\\w.-]+:)?order[\\s/>]|<!--)(?:[^<]++|<!--.*?-->|<!\\[CDATA\\[.*?\\]\\]>|<(?!/?(?:[\\w.-]+:)?order[\\s/>]))*+(?:</(?:[\\w.-]+:)?order\\s*+>)?|</(?:[\\w.-]+:)?order\\s*+>)', 1)) AS line WHERE line != ''))))) )) WHERE position >= 0 AND NOT ((m0 & 63L) != 0)
-- where view1 is
  SELECT `_weir_bytes` AS bytes, array() AS folders, _metadata.file_block_start AS block, _metadata.file_path AS file, unix_millis(_metadata.file_modification_time) * 1009 + _metadata.file_size AS stamp -- from
    -- format: "text"
    -- paths: ["file:/data/orders.xml"]
    -- schema: "`_weir_bytes` string"
    -- options: {"wholetext":"true"}
;

DESCRIBE HISTORY '/data/out' LIMIT 2
;

-- ==== recordActivity

CREATE DATABASE IF NOT EXISTS `weir_load` LOCATION '/data/work/scratch/weir_load'
;

DROP DATABASE IF EXISTS `weir_load` CASCADE
;

-- warn: 1 valid, 1 rejected
