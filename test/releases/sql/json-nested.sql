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
  -- paths: ["/data/lines.jsonl"]
  -- options: {"recursiveFileLookup":"true"}
;

SELECT * FROM view1
-- where view1 is
  SELECT _metadata.file_path AS file, substring(CAST(substring_index(substring_index(value, '
  ', 200), '  ', 200) AS binary), 1, 1048576) AS bytes, octet_length(value) AS size -- from
    -- format: "text"
    -- paths: ["file:/data/lines.jsonl"]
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
  -- parse: 2
  -- options: {"columnNameOfCorruptRecord":"_weir_malformed"}
    SELECT regexp_replace(line, '([:,\\[]\\s*+)""(?=\\s*+[,}\\]])', '$1"-"') FROM (SELECT * FROM (SELECT text AS line, flawed, file, folders FROM (SELECT bytes, decoded AS text, NOT is_valid_utf8(bytes) AS flawed, file, folders, block FROM (SELECT *, make_valid_utf8(bytes) AS decoded FROM (SELECT * FROM view2 WHERE IF(array_contains(array(1009000000000072), stamp), true, raise_error(concat('[WEIR_SOURCE_CHANGED] A source file was replaced or removed after the load pinned it: ', file))))))) WHERE line RLIKE '\\S') WHERE NOT flawed
    -- where view2 is
      SELECT `_weir_bytes` AS bytes, array() AS folders, _metadata.file_block_start AS block, _metadata.file_path AS file, unix_millis(_metadata.file_modification_time) * 1009 + _metadata.file_size AS stamp -- from
        -- format: "text"
        -- paths: ["file:/data/lines.jsonl"]
        -- schema: "`_weir_bytes` string"
        -- options: {"wholetext":"false"}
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
    SELECT position, m0, fault.file, fault.malformed, fault.s0 AS t0, to_json(fault.s1, map('timestampFormat', 'yyyy-MM-dd\'T\'HH:mm:ss.SSSSSSXXX', 'timestampNTZFormat', 'yyyy-MM-dd\'T\'HH:mm:ss.SSSSSS')) AS t1 FROM view2 WHERE fault IS NOT NULL
    -- where view2 is
      -- counting read: count_if(true) AS n
        SELECT position, m0, IF((m0 & 63L) != 0, struct(file, malformed, s0, s1), NULL) AS fault FROM (SELECT *, IF(malformed IS NULL, ((IF(malformed IS NOT NULL, 1L, 0L) | (IF(malformed IS NOT NULL, 2L, 0L) | IF((c0 IS NULL AND s0 IS NOT NULL), 4L, 0L))) | (IF(coalesce(exists(s1, each2 -> (each2 IS NOT NULL AND (CASE WHEN octet_length((each2).`price`) <= 15 AND substring(CAST((each2).`price` AS binary), -1, 1) >= X'30' AND substring(CAST((each2).`price` AS binary), -1, 1) <= X'39' AND NOT contains((each2).`price`, 'e') AND NOT contains((each2).`price`, 'E') AND NOT contains((each2).`price`, 'p') AND NOT contains((each2).`price`, 'P') THEN try_cast((each2).`price` AS double)
          WHEN (each2).`price` RLIKE '^\\s*(?:[+-]?\\d+)\\s*\\z' THEN IF(try_cast(try_cast((each2).`price` AS double) AS decimal(38,0)) = try_cast((each2).`price` AS decimal(38,0)) OR format_string('%.0f', try_cast((each2).`price` AS double)) = trim((each2).`price`), try_cast((each2).`price` AS double), NULL)
          WHEN (each2).`price` RLIKE '^\\s*(?:[+-]?0*\\.?0*([eE][+-]?\\d+)?|NaN|[+-]?(?i:inf|infinity))\\s*\\z' THEN try_cast((each2).`price` AS double)
          WHEN (each2).`price` RLIKE '^\\s*(?:[+-]?\\d*\\.\\d*|[+-]?(\\d+\\.?\\d*|\\.\\d+)[eE][+-]?\\d{1,3})\\s*\\z' AND abs(try_cast((each2).`price` AS double)) BETWEEN 4.9E-324D AND 1.7976931348623157E308D THEN try_cast((each2).`price` AS double) END IS NULL AND (each2).`price` IS NOT NULL))), false), 8L, 0L) | (IF(s0 IS NULL, 16L, 0L) | IF(coalesce(exists(s1, each2 -> (each2 IS NOT NULL AND (CASE WHEN octet_length((each2).`price`) <= 15 AND substring(CAST((each2).`price` AS binary), -1, 1) >= X'30' AND substring(CAST((each2).`price` AS binary), -1, 1) <= X'39' AND NOT contains((each2).`price`, 'e') AND NOT contains((each2).`price`, 'E') AND NOT contains((each2).`price`, 'p') AND NOT contains((each2).`price`, 'P') THEN try_cast((each2).`price` AS double)
          WHEN (each2).`price` RLIKE '^\\s*(?:[+-]?\\d+)\\s*\\z' THEN IF(try_cast(try_cast((each2).`price` AS double) AS decimal(38,0)) = try_cast((each2).`price` AS decimal(38,0)) OR format_string('%.0f', try_cast((each2).`price` AS double)) = trim((each2).`price`), try_cast((each2).`price` AS double), NULL)
          WHEN (each2).`price` RLIKE '^\\s*(?:[+-]?0*\\.?0*([eE][+-]?\\d+)?|NaN|[+-]?(?i:inf|infinity))\\s*\\z' THEN try_cast((each2).`price` AS double)
          WHEN (each2).`price` RLIKE '^\\s*(?:[+-]?\\d*\\.\\d*|[+-]?(\\d+\\.?\\d*|\\.\\d+)[eE][+-]?\\d{1,3})\\s*\\z' AND abs(try_cast((each2).`price` AS double)) BETWEEN 4.9E-324D AND 1.7976931348623157E308D THEN try_cast((each2).`price` AS double) END IS NOT NULL AND NOT coalesce(CASE WHEN octet_length((each2).`price`) <= 15 AND substring(CAST((each2).`price` AS binary), -1, 1) >= X'30' AND substring(CAST((each2).`price` AS binary), -1, 1) <= X'39' AND NOT contains((each2).`price`, 'e') AND NOT contains((each2).`price`, 'E') AND NOT contains((each2).`price`, 'p') AND NOT contains((each2).`price`, 'P') THEN try_cast((each2).`price` AS double)
          WHEN (each2).`price` RLIKE '^\\s*(?:[+-]?\\d+)\\s*\\z' THEN IF(try_cast(try_cast((each2).`price` AS double) AS decimal(38,0)) = try_cast((each2).`price` AS decimal(38,0)) OR format_string('%.0f', try_cast((each2).`price` AS double)) = trim((each2).`price`), try_cast((each2).`price` AS double), NULL)
          WHEN (each2).`price` RLIKE '^\\s*(?:[+-]?0*\\.?0*([eE][+-]?\\d+)?|NaN|[+-]?(?i:inf|infinity))\\s*\\z' THEN try_cast((each2).`price` AS double)
          WHEN (each2).`price` RLIKE '^\\s*(?:[+-]?\\d*\\.\\d*|[+-]?(\\d+\\.?\\d*|\\.\\d+)[eE][+-]?\\d{1,3})\\s*\\z' AND abs(try_cast((each2).`price` AS double)) BETWEEN 4.9E-324D AND 1.7976931348623157E308D THEN try_cast((each2).`price` AS double) END >= try_cast('0' AS double) AND NOT isnan(CASE WHEN octet_length((each2).`price`) <= 15 AND substring(CAST((each2).`price` AS binary), -1, 1) >= X'30' AND substring(CAST((each2).`price` AS binary), -1, 1) <= X'39' AND NOT contains((each2).`price`, 'e') AND NOT contains((each2).`price`, 'E') AND NOT contains((each2).`price`, 'p') AND NOT contains((each2).`price`, 'P') THEN try_cast((each2).`price` AS double)
          WHEN (each2).`price` RLIKE '^\\s*(?:[+-]?\\d+)\\s*\\z' THEN IF(try_cast(try_cast((each2).`price` AS double) AS decimal(38,0)) = try_cast((each2).`price` AS decimal(38,0)) OR format_string('%.0f', try_cast((each2).`price` AS double)) = trim((each2).`price`), try_cast((each2).`price` AS double), NULL)
          WHEN (each2).`price` RLIKE '^\\s*(?:[+-]?0*\\.?0*([eE][+-]?\\d+)?|NaN|[+-]?(?i:inf|infinity))\\s*\\z' THEN try_cast((each2).`price` AS double)
          WHEN (each2).`price` RLIKE '^\\s*(?:[+-]?\\d*\\.\\d*|[+-]?(\\d+\\.?\\d*|\\.\\d+)[eE][+-]?\\d{1,3})\\s*\\z' AND abs(try_cast((each2).`price` AS double)) BETWEEN 4.9E-324D AND 1.7976931348623157E308D THEN try_cast((each2).`price` AS double) END), false)))), false), 32L, 0L)))), IF(contains(malformed, '�'), 2L, 1L)) AS m0 FROM (SELECT *, monotonically_increasing_id() AS position, coalesce(try_cast(s0 AS bigint), try_cast(CASE WHEN s0 RLIKE '^\\s*(?:[+-]?\\d*(\\.\\d{0,0}0*)?)\\s*\\z' THEN try_cast(s0 AS decimal(38,0))
          WHEN s0 RLIKE '^\\s*(?:[+-]?(\\d+\\.?\\d*|\\.\\d+)[eE][+-]?\\d{1,3})\\s*\\z' AND CAST(try_cast(s0 AS decimal(38,0)) AS double) = try_cast(s0 AS double) AND (abs(try_cast(s0 AS double)) < 1E11D OR (abs(try_cast(s0 AS double)) <= 9007199254740992 AND abs(try_cast(s0 AS double)) < pow(10, length(regexp_replace(s0, '^[^1-9]+|[.]|[eE].*', ''))))) THEN try_cast(s0 AS decimal(38,0)) END AS bigint)) AS c0, transform(s1, item0 -> IF(item0 IS NULL, NULL, named_struct('price', CASE WHEN octet_length((item0).`price`) <= 15 AND substring(CAST((item0).`price` AS binary), -1, 1) >= X'30' AND substring(CAST((item0).`price` AS binary), -1, 1) <= X'39' AND NOT contains((item0).`price`, 'e') AND NOT contains((item0).`price`, 'E') AND NOT contains((item0).`price`, 'p') AND NOT contains((item0).`price`, 'P') THEN try_cast((item0).`price` AS double)
          WHEN (item0).`price` RLIKE '^\\s*(?:[+-]?\\d+)\\s*\\z' THEN IF(try_cast(try_cast((item0).`price` AS double) AS decimal(38,0)) = try_cast((item0).`price` AS decimal(38,0)) OR format_string('%.0f', try_cast((item0).`price` AS double)) = trim((item0).`price`), try_cast((item0).`price` AS double), NULL)
          WHEN (item0).`price` RLIKE '^\\s*(?:[+-]?0*\\.?0*([eE][+-]?\\d+)?|NaN|[+-]?(?i:inf|infinity))\\s*\\z' THEN try_cast((item0).`price` AS double)
          WHEN (item0).`price` RLIKE '^\\s*(?:[+-]?\\d*\\.\\d*|[+-]?(\\d+\\.?\\d*|\\.\\d+)[eE][+-]?\\d{1,3})\\s*\\z' AND abs(try_cast((item0).`price` AS double)) BETWEEN 4.9E-324D AND 1.7976931348623157E308D THEN try_cast((item0).`price` AS double) END))) AS c1 FROM (SELECT * FROM (SELECT coalesce(CAST(record.k0 AS string), CAST(NULL AS string)) AS s0, coalesce(CAST(record.k1 AS array<struct<`price`: string>>), CAST(NULL AS array<struct<`price`: string>>)) AS s1, file,
          IF(NOT flawed AND ((record IS NOT NULL AND parsed._weir_malformed IS NULL) AND (parsed.end AND NOT IF(try_parse_json(line) IS NULL, coalesce(exists(array(filter(transform(map_entries(from_json(line, 'map<string,string>')), repeated0 -> repeated0.key), repeated0 -> lower(trim(repeated0)) IN ('id', 'lines'))), repeated0 -> size(array_distinct(repeated0)) < size(repeated0)) OR exists(map_entries(from_json(line, 'map<string,string>')), repeated0 -> (lower(trim(repeated0.key)) = 'lines' AND coalesce(exists(from_json(repeated0.value, 'array<string>'), repeated1 -> coalesce(exists(array(filter(transform(map_entries(from_json(repeated1, 'map<string,string>')), repeated2 -> repeated2.key), repeated2 -> lower(trim(repeated2)) IN ('price'))), repeated2 -> size(array_distinct(repeated2)) < size(repeated2)), false)), false))), false), false))), NULL, line) AS malformed FROM (SELECT *, CAST(parsed.record AS struct<`k0`: string, `k1`: array<struct<`k0`: string>>>) AS record FROM (SELECT *, from_json(concat('{"record":', regexp_replace(line, '\\G((?:[^"\'\\d-]++|"(?:[^"\\\\\\r\\n]++|\\\\.)*+"|\'(?:[^\'"\\\\\\r\\n]++|\\\\.|")*+\'|(?!-?(?:0|[1-9]\\d*+)(?=[.eE])(?:\\.\\d++)?(?:[eE][+-]?\\d++)?(?![\\w.+-]))[\\w.+-]++)*+)(-?(?:0|[1-9]\\d*+)(?=[.eE])(?:\\.\\d++)?(?:[eE][+-]?\\d++)?(?![\\w.+-]))', '$1"$2"'), ',"end":true}'), 'struct<`record`: struct<`id`: string, `lines`: array<struct<`price`: string>>>, `end`: boolean, `_weir_malformed`: string>', map('columnNameOfCorruptRecord', '_weir_malformed')) AS parsed FROM (SELECT * FROM (SELECT text AS line, flawed, file, folders FROM (SELECT bytes, decoded AS text, NOT is_valid_utf8(bytes) AS flawed, file, folders, block FROM (SELECT *, make_valid_utf8(bytes) AS decoded FROM (SELECT * FROM view3 WHERE IF(array_contains(array(1009000000000072), stamp), true, raise_error(concat('[WEIR_SOURCE_CHANGED] A source file was replaced or removed after the load pinned it: ', file))))))) WHERE line RLIKE '\\S'))))) ))
        -- where view3 is
          SELECT `_weir_bytes` AS bytes, array() AS folders, _metadata.file_block_start AS block, _metadata.file_path AS file, unix_millis(_metadata.file_modification_time) * 1009 + _metadata.file_size AS stamp -- from
            -- format: "text"
            -- paths: ["file:/data/lines.jsonl"]
            -- schema: "`_weir_bytes` string"
            -- options: {"wholetext":"false"}
;

SELECT rule, sum(n) AS n FROM (SELECT m0, count(1) AS n FROM (SELECT /*+ COALESCE(1) */ * FROM view1) GROUP BY m0)
  LATERAL VIEW explode(concat(concat(filter(array(0, 1, 2, 3, 4, 5), (item, at) -> (m0 & get(array(1L,2L,4L,8L,16L,32L), at)) != 0)), IF((m0 & 63L) != 0, array(-1), IF(false, array(-2), array())), IF(false, array(-3), array()))) AS rule GROUP BY rule
-- where view1 is
  -- format: "parquet"
  -- paths: ["/data/work/scratch/weir_load/target-faults"]
  -- schema: "`position` bigint, `m0` bigint, `file` string, `malformed` string, `t0` string, `t1` string"
;

SELECT * FROM (SELECT rule, texts, row_number() OVER (PARTITION BY rule ORDER BY position) AS nth
  FROM (SELECT position, stack(2, 0, IF((m0 & 1L) != 0, array(left(malformed, 200)), NULL), 5, IF((m0 & 32L) != 0, array(left(t1, 200)), NULL)) AS (rule, texts) FROM (SELECT /*+ COALESCE(1) */ * FROM view1))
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
  -- paths: ["file:/data/lines.jsonl"]
  -- options: {"recursiveFileLookup":"true"}
;

-- write: "delta"
-- path: "/data/out_reject"
-- mode: "append"
-- options: {"mergeSchema":"true","txnAppId":"weir:pin:reject","txnVersion":"0","userMetadata":"weir:pin:reject:0 {\"key\":\"key\",\"load\":\"pin\",\"input\":\"input\"}"}
SELECT t0 AS `id`, t1 AS `lines`, url_decode(replace(file, '+', '%2B')) AS `_source_file`, malformed AS `_malformed_record`, 'pin' AS `_load_id`, concat('pin:', position) AS `_reject_id`, IF((m0 & 33L) != 0, concat(filter(from_json('[{"name":"wellFormed","message":"the record is malformed","columns":null,"function":"wellFormed","run_time":"2026-03-01T12:00:00.000Z","run_id":"pin","rule_fingerprint":"2cfbccc8aa763b383eea53bd18543316f1605c31cba9082f450d6894926f89b4","rule_set_fingerprint":"15251977da62190d75940bdbf886b58f57ce4378520b17209d29edf1e045204d","user_metadata":{}},{"name":"lines[].price.minimum","message":"\\"lines[].price\\" is below 0","columns":["lines[].price"],"function":"bound","run_time":"2026-03-01T12:00:00.000Z","run_id":"pin","rule_fingerprint":"45d4c0e31c24eb23a5a059e96395dca864676f000e74683ec5130c3551cccb0e","rule_set_fingerprint":"15251977da62190d75940bdbf886b58f57ce4378520b17209d29edf1e045204d","user_metadata":{}}]', 'array<struct<`name`: string, `message`: string, `columns`: array<string>, `filter`: string, `function`: string, `run_time`: timestamp, `run_id`: string, `user_metadata`: map<string, string>, `rule_fingerprint`: string, `rule_set_fingerprint`: string, `skipped`: boolean>>'), (item, at) -> (m0 & get(array(1L,32L), at)) != 0)), NULL) AS `_errors`, CAST(NULL AS array<struct<`name`: string, `message`: string, `columns`: array<string>, `filter`: string, `function`: string, `run_time`: timestamp, `run_id`: string, `user_metadata`: map<string, string>, `rule_fingerprint`: string, `rule_set_fingerprint`: string, `skipped`: boolean>>) AS `_warnings` FROM (SELECT /*+ COALESCE(1) */ * FROM view1) WHERE (m0 & 63L) != 0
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
  -- paths: ["file:/data/lines.jsonl"]
  -- options: {"recursiveFileLookup":"true"}
;

-- write: "delta"
-- path: "/data/out"
-- mode: "append"
-- options: {"mergeSchema":"true","txnAppId":"weir:pin:rows","txnVersion":"0","userMetadata":"weir:pin:rows:0 {\"key\":\"key\",\"load\":\"pin\",\"input\":\"input\",\"last\":true}"}
SELECT c0 AS `id`, c1 AS `lines` FROM (SELECT *, IF(malformed IS NULL, ((IF(malformed IS NOT NULL, 1L, 0L) | (IF(malformed IS NOT NULL, 2L, 0L) | IF((c0 IS NULL AND s0 IS NOT NULL), 4L, 0L))) | (IF(coalesce(exists(s1, each2 -> (each2 IS NOT NULL AND (CASE WHEN octet_length((each2).`price`) <= 15 AND substring(CAST((each2).`price` AS binary), -1, 1) >= X'30' AND substring(CAST((each2).`price` AS binary), -1, 1) <= X'39' AND NOT contains((each2).`price`, 'e') AND NOT contains((each2).`price`, 'E') AND NOT contains((each2).`price`, 'p') AND NOT contains((each2).`price`, 'P') THEN try_cast((each2).`price` AS double)
  WHEN (each2).`price` RLIKE '^\\s*(?:[+-]?\\d+)\\s*\\z' THEN IF(try_cast(try_cast((each2).`price` AS double) AS decimal(38,0)) = try_cast((each2).`price` AS decimal(38,0)) OR format_string('%.0f', try_cast((each2).`price` AS double)) = trim((each2).`price`), try_cast((each2).`price` AS double), NULL)
  WHEN (each2).`price` RLIKE '^\\s*(?:[+-]?0*\\.?0*([eE][+-]?\\d+)?|NaN|[+-]?(?i:inf|infinity))\\s*\\z' THEN try_cast((each2).`price` AS double)
  WHEN (each2).`price` RLIKE '^\\s*(?:[+-]?\\d*\\.\\d*|[+-]?(\\d+\\.?\\d*|\\.\\d+)[eE][+-]?\\d{1,3})\\s*\\z' AND abs(try_cast((each2).`price` AS double)) BETWEEN 4.9E-324D AND 1.7976931348623157E308D THEN try_cast((each2).`price` AS double) END IS NULL AND (each2).`price` IS NOT NULL))), false), 8L, 0L) | (IF(s0 IS NULL, 16L, 0L) | IF(coalesce(exists(s1, each2 -> (each2 IS NOT NULL AND (CASE WHEN octet_length((each2).`price`) <= 15 AND substring(CAST((each2).`price` AS binary), -1, 1) >= X'30' AND substring(CAST((each2).`price` AS binary), -1, 1) <= X'39' AND NOT contains((each2).`price`, 'e') AND NOT contains((each2).`price`, 'E') AND NOT contains((each2).`price`, 'p') AND NOT contains((each2).`price`, 'P') THEN try_cast((each2).`price` AS double)
  WHEN (each2).`price` RLIKE '^\\s*(?:[+-]?\\d+)\\s*\\z' THEN IF(try_cast(try_cast((each2).`price` AS double) AS decimal(38,0)) = try_cast((each2).`price` AS decimal(38,0)) OR format_string('%.0f', try_cast((each2).`price` AS double)) = trim((each2).`price`), try_cast((each2).`price` AS double), NULL)
  WHEN (each2).`price` RLIKE '^\\s*(?:[+-]?0*\\.?0*([eE][+-]?\\d+)?|NaN|[+-]?(?i:inf|infinity))\\s*\\z' THEN try_cast((each2).`price` AS double)
  WHEN (each2).`price` RLIKE '^\\s*(?:[+-]?\\d*\\.\\d*|[+-]?(\\d+\\.?\\d*|\\.\\d+)[eE][+-]?\\d{1,3})\\s*\\z' AND abs(try_cast((each2).`price` AS double)) BETWEEN 4.9E-324D AND 1.7976931348623157E308D THEN try_cast((each2).`price` AS double) END IS NOT NULL AND NOT coalesce(CASE WHEN octet_length((each2).`price`) <= 15 AND substring(CAST((each2).`price` AS binary), -1, 1) >= X'30' AND substring(CAST((each2).`price` AS binary), -1, 1) <= X'39' AND NOT contains((each2).`price`, 'e') AND NOT contains((each2).`price`, 'E') AND NOT contains((each2).`price`, 'p') AND NOT contains((each2).`price`, 'P') THEN try_cast((each2).`price` AS double)
  WHEN (each2).`price` RLIKE '^\\s*(?:[+-]?\\d+)\\s*\\z' THEN IF(try_cast(try_cast((each2).`price` AS double) AS decimal(38,0)) = try_cast((each2).`price` AS decimal(38,0)) OR format_string('%.0f', try_cast((each2).`price` AS double)) = trim((each2).`price`), try_cast((each2).`price` AS double), NULL)
  WHEN (each2).`price` RLIKE '^\\s*(?:[+-]?0*\\.?0*([eE][+-]?\\d+)?|NaN|[+-]?(?i:inf|infinity))\\s*\\z' THEN try_cast((each2).`price` AS double)
  WHEN (each2).`price` RLIKE '^\\s*(?:[+-]?\\d*\\.\\d*|[+-]?(\\d+\\.?\\d*|\\.\\d+)[eE][+-]?\\d{1,3})\\s*\\z' AND abs(try_cast((each2).`price` AS double)) BETWEEN 4.9E-324D AND 1.7976931348623157E308D THEN try_cast((each2).`price` AS double) END >= try_cast('0' AS double) AND NOT isnan(CASE WHEN octet_length((each2).`price`) <= 15 AND substring(CAST((each2).`price` AS binary), -1, 1) >= X'30' AND substring(CAST((each2).`price` AS binary), -1, 1) <= X'39' AND NOT contains((each2).`price`, 'e') AND NOT contains((each2).`price`, 'E') AND NOT contains((each2).`price`, 'p') AND NOT contains((each2).`price`, 'P') THEN try_cast((each2).`price` AS double)
  WHEN (each2).`price` RLIKE '^\\s*(?:[+-]?\\d+)\\s*\\z' THEN IF(try_cast(try_cast((each2).`price` AS double) AS decimal(38,0)) = try_cast((each2).`price` AS decimal(38,0)) OR format_string('%.0f', try_cast((each2).`price` AS double)) = trim((each2).`price`), try_cast((each2).`price` AS double), NULL)
  WHEN (each2).`price` RLIKE '^\\s*(?:[+-]?0*\\.?0*([eE][+-]?\\d+)?|NaN|[+-]?(?i:inf|infinity))\\s*\\z' THEN try_cast((each2).`price` AS double)
  WHEN (each2).`price` RLIKE '^\\s*(?:[+-]?\\d*\\.\\d*|[+-]?(\\d+\\.?\\d*|\\.\\d+)[eE][+-]?\\d{1,3})\\s*\\z' AND abs(try_cast((each2).`price` AS double)) BETWEEN 4.9E-324D AND 1.7976931348623157E308D THEN try_cast((each2).`price` AS double) END), false)))), false), 32L, 0L)))), IF(contains(malformed, '�'), 2L, 1L)) AS m0 FROM (SELECT *, monotonically_increasing_id() AS position, coalesce(try_cast(s0 AS bigint), try_cast(CASE WHEN s0 RLIKE '^\\s*(?:[+-]?\\d*(\\.\\d{0,0}0*)?)\\s*\\z' THEN try_cast(s0 AS decimal(38,0))
  WHEN s0 RLIKE '^\\s*(?:[+-]?(\\d+\\.?\\d*|\\.\\d+)[eE][+-]?\\d{1,3})\\s*\\z' AND CAST(try_cast(s0 AS decimal(38,0)) AS double) = try_cast(s0 AS double) AND (abs(try_cast(s0 AS double)) < 1E11D OR (abs(try_cast(s0 AS double)) <= 9007199254740992 AND abs(try_cast(s0 AS double)) < pow(10, length(regexp_replace(s0, '^[^1-9]+|[.]|[eE].*', ''))))) THEN try_cast(s0 AS decimal(38,0)) END AS bigint)) AS c0, transform(s1, item0 -> IF(item0 IS NULL, NULL, named_struct('price', CASE WHEN octet_length((item0).`price`) <= 15 AND substring(CAST((item0).`price` AS binary), -1, 1) >= X'30' AND substring(CAST((item0).`price` AS binary), -1, 1) <= X'39' AND NOT contains((item0).`price`, 'e') AND NOT contains((item0).`price`, 'E') AND NOT contains((item0).`price`, 'p') AND NOT contains((item0).`price`, 'P') THEN try_cast((item0).`price` AS double)
  WHEN (item0).`price` RLIKE '^\\s*(?:[+-]?\\d+)\\s*\\z' THEN IF(try_cast(try_cast((item0).`price` AS double) AS decimal(38,0)) = try_cast((item0).`price` AS decimal(38,0)) OR format_string('%.0f', try_cast((item0).`price` AS double)) = trim((item0).`price`), try_cast((item0).`price` AS double), NULL)
  WHEN (item0).`price` RLIKE '^\\s*(?:[+-]?0*\\.?0*([eE][+-]?\\d+)?|NaN|[+-]?(?i:inf|infinity))\\s*\\z' THEN try_cast((item0).`price` AS double)
  WHEN (item0).`price` RLIKE '^\\s*(?:[+-]?\\d*\\.\\d*|[+-]?(\\d+\\.?\\d*|\\.\\d+)[eE][+-]?\\d{1,3})\\s*\\z' AND abs(try_cast((item0).`price` AS double)) BETWEEN 4.9E-324D AND 1.7976931348623157E308D THEN try_cast((item0).`price` AS double) END))) AS c1 FROM (SELECT * FROM (SELECT coalesce(CAST(record.k0 AS string), CAST(NULL AS string)) AS s0, coalesce(CAST(record.k1 AS array<struct<`price`: string>>), CAST(NULL AS array<struct<`price`: string>>)) AS s1, file,
  IF(NOT flawed AND ((record IS NOT NULL AND parsed._weir_malformed IS NULL) AND (parsed.end AND NOT IF(try_parse_json(line) IS NULL, coalesce(exists(array(filter(transform(map_entries(from_json(line, 'map<string,string>')), repeated0 -> repeated0.key), repeated0 -> lower(trim(repeated0)) IN ('id', 'lines'))), repeated0 -> size(array_distinct(repeated0)) < size(repeated0)) OR exists(map_entries(from_json(line, 'map<string,string>')), repeated0 -> (lower(trim(repeated0.key)) = 'lines' AND coalesce(exists(from_json(repeated0.value, 'array<string>'), repeated1 -> coalesce(exists(array(filter(transform(map_entries(from_json(repeated1, 'map<string,string>')), repeated2 -> repeated2.key), repeated2 -> lower(trim(repeated2)) IN ('price'))), repeated2 -> size(array_distinct(repeated2)) < size(repeated2)), false)), false))), false), false))), NULL, line) AS malformed FROM (SELECT *, CAST(parsed.record AS struct<`k0`: string, `k1`: array<struct<`k0`: string>>>) AS record FROM (SELECT *, from_json(concat('{"record":', regexp_replace(line, '\\G((?:[^"\'\\d-]++|"(?:[^"\\\\\\r\\n]++|\\\\.)*+"|\'(?:[^\'"\\\\\\r\\n]++|\\\\.|")*+\'|(?!-?(?:0|[1-9]\\d*+)(?=[.eE])(?:\\.\\d++)?(?:[eE][+-]?\\d++)?(?![\\w.+-]))[\\w.+-]++)*+)(-?(?:0|[1-9]\\d*+)(?=[.eE])(?:\\.\\d++)?(?:[eE][+-]?\\d++)?(?![\\w.+-]))', '$1"$2"'), ',"end":true}'), 'struct<`record`: struct<`id`: string, `lines`: array<struct<`price`: string>>>, `end`: boolean, `_weir_malformed`: string>', map('columnNameOfCorruptRecord', '_weir_malformed')) AS parsed FROM (SELECT * FROM (SELECT text AS line, flawed, file, folders FROM (SELECT bytes, decoded AS text, NOT is_valid_utf8(bytes) AS flawed, file, folders, block FROM (SELECT *, make_valid_utf8(bytes) AS decoded FROM (SELECT * FROM view1 WHERE IF(array_contains(array(1009000000000072), stamp), true, raise_error(concat('[WEIR_SOURCE_CHANGED] A source file was replaced or removed after the load pinned it: ', file))))))) WHERE line RLIKE '\\S'))))) )) WHERE position >= 0 AND NOT ((m0 & 63L) != 0)
-- where view1 is
  SELECT `_weir_bytes` AS bytes, array() AS folders, _metadata.file_block_start AS block, _metadata.file_path AS file, unix_millis(_metadata.file_modification_time) * 1009 + _metadata.file_size AS stamp -- from
    -- format: "text"
    -- paths: ["file:/data/lines.jsonl"]
    -- schema: "`_weir_bytes` string"
    -- options: {"wholetext":"false"}
;

DESCRIBE HISTORY '/data/out' LIMIT 2
;

-- ==== recordActivity

CREATE DATABASE IF NOT EXISTS `weir_load` LOCATION '/data/work/scratch/weir_load'
;

DROP DATABASE IF EXISTS `weir_load` CASCADE
;

-- warn: 1 valid, 2 rejected
