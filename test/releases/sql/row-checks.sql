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
  -- paths: ["/data/plain.csv"]
  -- options: {"recursiveFileLookup":"true"}
;

SELECT * FROM view1
-- where view1 is
  SELECT _metadata.file_path AS file, substring(CAST(substring_index(substring_index(value, '
  ', 200), '  ', 200) AS binary), 1, 1048576) AS bytes, octet_length(value) AS size -- from
    -- format: "text"
    -- paths: ["file:/data/plain.csv"]
    -- options: {"wholetext":"true"}
;

-- ==== validateDataset

DESCRIBE DETAIL '/data/out'
;

SELECT * FROM (SELECT IF(`qty` < 1 OR `qty` > 4, 1, 0) AS _weir_0, IF(NOT (qty > id), 1, 0) AS _weir_1, left(CAST((concat('Order ', id)) AS string), 500) AS _weir_2, IF(NOT (id % 2 = 0), 1, 0) AS _weir_3, `id` FROM (SELECT CAST(NULL AS bigint) AS `id`, CAST(NULL AS bigint) AS `qty` FROM range(0))) LIMIT 0
;

-- write: "parquet"
-- path: "/data/work/scratch/weir_load/target-faults"
-- mode: "overwrite"
SELECT * FROM view1
-- where view1 is
  -- counting faulty: count_if(true) AS n
    SELECT position, m0, fault.file, fault.malformed, fault.s0 AS t0, fault.s1 AS t1, fault.w7 FROM view2 WHERE fault IS NOT NULL
    -- where view2 is
      -- counting read: count_if(true) AS n
        SELECT position, m0, IF((m0 & 511L) != 0, struct(file, malformed, w7, s0, s1), NULL) AS fault FROM (SELECT *, IF(malformed IS NULL, (((IF(malformed IS NOT NULL, 1L, 0L) | IF(malformed IS NOT NULL, 2L, 0L)) | (IF((c0 IS NULL AND IF(c0 IS NULL AND trim(s0) = '', NULL, s0) IS NOT NULL), 4L, 0L) | IF((c1 IS NULL AND IF(c1 IS NULL AND trim(s1) = '', NULL, s1) IS NOT NULL), 8L, 0L))) | ((IF(IF(c0 IS NULL AND trim(s0) = '', NULL, s0) IS NULL, 16L, 0L) | IF((c1 IS NOT NULL AND NOT coalesce(c1 >= 1, false)), 32L, 0L)) | (IF(x6, 64L, 0L) | (IF(x7, 128L, 0L) | IF(x8, 256L, 0L))))), IF(contains(malformed, '�'), 2L, 1L)) AS m0 FROM (SELECT _weir_row.*, IF(_weir_row.position >= 0, coalesce(`qty` < 1 OR `qty` > 4, false), false) AS x6, IF(_weir_row.position >= 0, coalesce(try_to_binary(IF(NOT (qty > id), '1', '0'), 'utf-8') = X'31', true), false) AS x7, IF(_weir_row.position >= 0, CAST(try_to_binary(left(CAST((concat('Order ', id)) AS string), 500), 'utf-8') AS string), NULL) AS w7, IF(_weir_row.position >= 0, coalesce(try_to_binary(IF(NOT (id % 2 = 0), '1', '0'), 'utf-8') = X'31', true), false) AS x8 FROM (SELECT struct(*) AS _weir_row, c0 AS `id`, c1 AS `qty` FROM (SELECT *, monotonically_increasing_id() AS position, coalesce(try_cast(s0 AS bigint), try_cast(CASE WHEN s0 RLIKE '^\\s*(?:[+-]?\\d*(\\.\\d{0,0}0*)?)\\s*\\z' THEN try_cast(s0 AS decimal(38,0))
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
          transform(regexp_extract_all(concat(line, ','), '\\G(?:[\\u0020\\u0009]*+(?=\\u0022))?(\\u0022[^\\u0022\\u0022]*+(?:(?:\\u0022\\u0022)[^\\u0022\\u0022]*+)*+|[^\\u002c\\r\\n]*+)(?:\\u0022[\\u0020\\u0009]*+)?\\u002c', 1), cell -> IF(startswith(cell, '"'), replace(substring(cell, 2), '""', '"'), cell)), NULL), split(line, '\\,')) AS cells FROM (SELECT * FROM view3 WHERE NOT line IN ('id,qty') AND NOT (ascii(line) NOT BETWEEN 48 AND 57 AND line RLIKE '\\A(?:(?:(?!)[^\\r\\n]*+|[\\u0020\\u0009]*+(?:\\u0022\\u0022[\\u0020\\u0009]*+)?(?:\\u002c[\\u0020\\u0009]*+(?:\\u0022\\u0022[\\u0020\\u0009]*+)?)*+\\u001a?))\\z'))))) ))))
        -- where view3 is
          -- counting totals0_: count_if((ascii(line) NOT BETWEEN 48 AND 57 AND line RLIKE '(?i)\\A(?:\\u0022? *+\\u0022?\\u002c)*+ *+\\u0022? *+(?:(?:grand |sub-? ?)?totals?|sum|summe|summa|gesamt(?:summe)?|insgesamt|totaal|totale|total g[eé]n[eé]ral|suma|razem) *+(?::|\\u0022?(?:\\u002c|\\z))')) AS n, count_if(line IN ('id,qty')) AS n1
            SELECT * FROM (SELECT text AS line, flawed, file, folders FROM (SELECT bytes, decoded AS text, NOT is_valid_utf8(bytes) AS flawed, file, folders, block FROM (SELECT *, make_valid_utf8(bytes) AS decoded FROM (SELECT * FROM view4 WHERE IF(array_contains(array(1009000000000022), stamp), true, raise_error(concat('[WEIR_SOURCE_CHANGED] A source file was replaced or removed after the load pinned it: ', file)))))))
            -- where view4 is
              SELECT `_weir_bytes` AS bytes, array() AS folders, _metadata.file_block_start AS block, _metadata.file_path AS file, unix_millis(_metadata.file_modification_time) * 1009 + _metadata.file_size AS stamp -- from
                -- format: "text"
                -- paths: ["file:/data/plain.csv"]
                -- schema: "`_weir_bytes` string"
                -- options: {"wholetext":"false"}
;

SELECT rule, sum(n) AS n FROM (SELECT m0, count(1) AS n FROM (SELECT /*+ COALESCE(1) */ * FROM view1) GROUP BY m0)
  LATERAL VIEW explode(concat(concat(filter(array(0, 1, 2, 3, 4, 5, 6, 7, 8), (item, at) -> (m0 & get(array(1L,2L,4L,8L,16L,32L,64L,128L,256L), at)) != 0)), IF((m0 & 191L) != 0, array(-1), IF((m0 & 320L) != 0, array(-2), array())), IF((m0 & 320L) != 0, array(-3), array()))) AS rule GROUP BY rule
-- where view1 is
  -- format: "parquet"
  -- paths: ["/data/work/scratch/weir_load/target-faults"]
  -- schema: "`position` bigint, `m0` bigint, `file` string, `malformed` string, `t0` string, `t1` string, `w7` string"
;

SELECT coalesce(regexp_replace(url_decode(replace(file, '+', '%2B')), '^file:/+', '/'), '') AS origin, at, kind, sum(n) AS n FROM (SELECT file AS file, at, CASE WHEN text RLIKE '^\\s*(?:\\d{4}-\\d\\d-\\d\\d(?:[ T]\\d\\d:\\d\\d[^APap]*)?)\\s*$' THEN 'iso' WHEN text RLIKE '^\\s*(?:\\d{4}[/](?:0?[1-9]|1[0-2])[/]\\d\\d?(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'yyyy/M/d' WHEN text RLIKE '^\\s*(?:\\d{4}[.](?:0?[1-9]|1[0-2])[.]\\d\\d?(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'yyyy.M.d' WHEN text RLIKE '^\\s*(?:\\d{4}[-](?:0?[1-9]|1[0-2])[-]\\d\\d?(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'yyyy-M-d' WHEN text RLIKE '^\\s*(?:[12]\\d{3}(?:0[1-9]|1[0-2])[0-3]\\d(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'yyyyMMdd' WHEN text RLIKE '^\\s*(?:\\d\\d? [A-Za-z]{3,9} \\d{4}(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'd MMM yyyy' WHEN text RLIKE '^\\s*(?:\\d\\d?-[A-Za-z]{3,9}-\\d{4}(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'd-MMM-yyyy' WHEN text RLIKE '^\\s*(?:\\d\\d?/[A-Za-z]{3,9}/\\d{4}(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'd/MMM/yyyy' WHEN text RLIKE '^\\s*(?:\\d\\d?[A-Za-z]{3,9}\\d{4}(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'dMMMyyyy' WHEN text RLIKE '^\\s*(?:[A-Za-z]{3,9} \\d\\d?,? \\d{4}(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'MMM d[,] yyyy' WHEN text RLIKE '^\\s*(?:(?:1[3-9]|2\\d|3[01])[/](?:0?[1-9]|1[0-2])[/]\\d{4}(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'd/M/yyyy' WHEN text RLIKE '^\\s*(?:(?:0?[1-9]|1[0-2])[/](?:1[3-9]|2\\d|3[01])[/]\\d{4}(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'M/d/yyyy' WHEN text RLIKE '^\\s*(?:0?([1-9]|1[0-2])[/]0?\\1[/]\\d{4}(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'same/' WHEN text RLIKE '^\\s*(?:(?:0?[1-9]|1[0-2])[/](?:0?[1-9]|1[0-2])[/]\\d{4}(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'either/' WHEN text RLIKE '^\\s*(?:(?:1[3-9]|2\\d|3[01])[.](?:0?[1-9]|1[0-2])[.]\\d{4}(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'd.M.yyyy' WHEN text RLIKE '^\\s*(?:(?:0?[1-9]|1[0-2])[.](?:1[3-9]|2\\d|3[01])[.]\\d{4}(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'M.d.yyyy' WHEN text RLIKE '^\\s*(?:0?([1-9]|1[0-2])[.]0?\\1[.]\\d{4}(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'same.' WHEN text RLIKE '^\\s*(?:(?:0?[1-9]|1[0-2])[.](?:0?[1-9]|1[0-2])[.]\\d{4}(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'either.' WHEN text RLIKE '^\\s*(?:(?:1[3-9]|2\\d|3[01])[-](?:0?[1-9]|1[0-2])[-]\\d{4}(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'd-M-yyyy' WHEN text RLIKE '^\\s*(?:(?:0?[1-9]|1[0-2])[-](?:1[3-9]|2\\d|3[01])[-]\\d{4}(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'M-d-yyyy' WHEN text RLIKE '^\\s*(?:0?([1-9]|1[0-2])[-]0?\\1[-]\\d{4}(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'same-' WHEN text RLIKE '^\\s*(?:(?:0?[1-9]|1[0-2])[-](?:0?[1-9]|1[0-2])[-]\\d{4}(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'either-' WHEN text RLIKE '^\\s*(?:\\d\\d?[/. -](?:\\d\\d?|[A-Za-z]{3,9})[/. -]\\d\\d(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'shortYear' WHEN text RLIKE '^\\s*(?:[+-]?(?:\\d{1,3}))\\s*$' THEN 'short' WHEN text RLIKE '^\\s*(?:[+-]?(?:\\d+))\\s*$' THEN 'long' WHEN text RLIKE '^\\s*(?:[+-]?(?:[1-9]\\d{0,2}\\.000))\\s*$' THEN 'dotZeros' WHEN text RLIKE '^\\s*(?:[+-]?(?:[1-9]\\d{0,2}\\.\\d{3}))\\s*$' THEN 'dotThree' WHEN text RLIKE '^\\s*(?:[+-]?(?:[1-9]\\d{0,2},000))\\s*$' THEN 'commaZeros' WHEN text RLIKE '^\\s*(?:[+-]?(?:[1-9]\\d{0,2},\\d{3}))\\s*$' THEN 'commaThree' WHEN text RLIKE '^\\s*(?:[+-]?(?:\\d{0,3}\\.\\d+(?:[eE][+-]?\\d+)?))\\s*$' THEN 'point' WHEN text RLIKE '^\\s*(?:[+-]?(?:\\d+\\.\\d+(?:[eE][+-]?\\d+)?))\\s*$' THEN 'longPoint' WHEN text RLIKE '^\\s*(?:[+-]?(?:[1-9]\\d{0,2}(?:[ \'\\u2019\\u00a0\\u202f]\\d{3})+))\\s*$' THEN 'gapped' WHEN text RLIKE '^\\s*(?:[+-]?(?:[+-]?(?:[1-9]\\d{0,2}(?:,\\d{3})+|[1-9]\\d?(?:,\\d\\d)+,\\d{3}|[1-9]\\d{0,2}(?:[ \'\\u2019\\u00a0\\u202f]\\d{3})+)(?:\\.\\d*)?))\\s*$' THEN 'groupedPoint' WHEN text RLIKE '^\\s*(?:[+-]?(?:(?=.*\\d)(?=.*[.,])[+-]?(?:[1-9]\\d{0,2}(?:\\.\\d{3})+|[1-9]\\d{0,2}(?:[ \'\\u2019\\u00a0\\u202f]\\d{3})+|\\d*)(?:,\\d*)?(?:[eE][+-]?\\d+)?))\\s*$' THEN 'comma' END AS kind, count(1) AS n FROM (SELECT /*+ COALESCE(1) */ * FROM view1)
  LATERAL VIEW posexplode(array(IF((m0 & 8L) != 0, t1, NULL))) AS at, text WHERE malformed IS NULL AND text IS NOT NULL GROUP BY 1, 2, 3) GROUP BY 1, 2, 3 ORDER BY 1
-- where view1 is
  -- format: "parquet"
  -- paths: ["/data/work/scratch/weir_load/target-faults"]
  -- schema: "`position` bigint, `m0` bigint, `file` string, `malformed` string, `t0` string, `t1` string, `w7` string"
;

SELECT * FROM (SELECT rule, texts, row_number() OVER (PARTITION BY rule ORDER BY position) AS nth
  FROM (SELECT position, stack(5, 3, IF((m0 & 8L) != 0, array(left(t1, 200)), NULL), 5, IF((m0 & 32L) != 0, array(left(t1, 200)), NULL), 6, IF((m0 & 64L) != 0, array(left(t1, 200)), NULL), 7, IF((m0 & 128L) != 0, array(left(t0, 200), left(t1, 200)), NULL), 8, IF((m0 & 256L) != 0, array(left(t0, 200)), NULL)) AS (rule, texts) FROM (SELECT /*+ COALESCE(1) */ * FROM view1))
  WHERE texts IS NOT NULL) WHERE nth <= 3
-- where view1 is
  -- format: "parquet"
  -- paths: ["/data/work/scratch/weir_load/target-faults"]
  -- schema: "`position` bigint, `m0` bigint, `file` string, `malformed` string, `t0` string, `t1` string, `w7` string"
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
  -- paths: ["file:/data/plain.csv"]
  -- options: {"recursiveFileLookup":"true"}
;

-- write: "delta"
-- path: "/data/out_reject"
-- mode: "append"
-- options: {"mergeSchema":"true","txnAppId":"weir:pin:reject","txnVersion":"0","userMetadata":"weir:pin:reject:0 {\"key\":\"key\",\"load\":\"pin\",\"input\":\"input\"}"}
SELECT t0 AS `id`, t1 AS `qty`, url_decode(replace(file, '+', '%2B')) AS `_source_file`, malformed AS `_malformed_record`, 'pin' AS `_load_id`, concat('pin:', position) AS `_reject_id`, IF((m0 & 168L) != 0, concat(filter(zip_with(from_json('[{"name":"qty.type","message":"\\"qty\\" is not a whole number","columns":["qty"],"function":"type","run_time":"2026-03-01T12:00:00.000Z","run_id":"pin","rule_fingerprint":"0d1e45c5749643e3a8b8fc193eff00a0a6159d047a3bb3d1fe6029c2d2c21e8a","rule_set_fingerprint":"63c9a58f105241672bb266d0a8f90af746ff3d8c26a73b279305156c39337cb4","user_metadata":{}},{"name":"qty.minimum","message":"\\"qty\\" is below 1","columns":["qty"],"function":"bound","run_time":"2026-03-01T12:00:00.000Z","run_id":"pin","rule_fingerprint":"614ed309a882c180abc87f5f01ac8198ae61f424891714844a1794de6d6db3ec","rule_set_fingerprint":"63c9a58f105241672bb266d0a8f90af746ff3d8c26a73b279305156c39337cb4","user_metadata":{}},{"name":"not_qty_id","message":"qty > id does not hold","columns":null,"function":"sql_expression","run_time":"2026-03-01T12:00:00.000Z","run_id":"pin","rule_fingerprint":"34f9eb6f3e43eb47a9d357577d5c43cd565bc55ae905a243fd8bc9f99afad2ec","rule_set_fingerprint":"905ee1547bb099f06822004a160186abb5c6a3f4b1e35e4fed9168b843be72b4","user_metadata":{}}]', 'array<struct<`name`: string, `message`: string, `columns`: array<string>, `filter`: string, `function`: string, `run_time`: timestamp, `run_id`: string, `user_metadata`: map<string, string>, `rule_fingerprint`: string, `rule_set_fingerprint`: string, `skipped`: boolean>>'), array(NULL, NULL, w7), (one, own) -> named_struct('name', one.`name`, 'message', coalesce(own, one.message), 'columns', one.`columns`, 'filter', one.`filter`, 'function', one.`function`, 'run_time', one.`run_time`, 'run_id', one.`run_id`, 'user_metadata', one.`user_metadata`, 'rule_fingerprint', one.`rule_fingerprint`, 'rule_set_fingerprint', one.`rule_set_fingerprint`, 'skipped', one.`skipped`)), (item, at) -> (m0 & get(array(8L,32L,128L), at)) != 0)), NULL) AS `_errors`, IF((m0 & 320L) != 0, concat(filter(from_json('[{"name":"qty_not_in_range","message":"\\"qty\\" is not from 1 to 4","columns":["qty"],"function":"is_in_range","run_time":"2026-03-01T12:00:00.000Z","run_id":"pin","rule_fingerprint":"7a03aef2e79b156b4bea19e6cb8ce460cefdaee6a4693e5da7bb5104726d9820","rule_set_fingerprint":"905ee1547bb099f06822004a160186abb5c6a3f4b1e35e4fed9168b843be72b4","user_metadata":{}},{"name":"even","message":"id % 2 = 0 does not hold","columns":null,"function":"sql_expression","run_time":"2026-03-01T12:00:00.000Z","run_id":"pin","rule_fingerprint":"5ca17e988b6528c0a1e5b1837fb24b1ab1771c2b01bbc73528415e87df88504d","rule_set_fingerprint":"c44d02e4be48a99c89b3de033a0deecf7f231ee7fa611a37250ae4869524a0b6","user_metadata":{}}]', 'array<struct<`name`: string, `message`: string, `columns`: array<string>, `filter`: string, `function`: string, `run_time`: timestamp, `run_id`: string, `user_metadata`: map<string, string>, `rule_fingerprint`: string, `rule_set_fingerprint`: string, `skipped`: boolean>>'), (item, at) -> (m0 & get(array(64L,256L), at)) != 0)), NULL) AS `_warnings` FROM (SELECT /*+ COALESCE(1) */ * FROM view1) WHERE (m0 & 191L) != 0
-- where view1 is
  -- format: "parquet"
  -- paths: ["/data/work/scratch/weir_load/target-faults"]
  -- schema: "`position` bigint, `m0` bigint, `file` string, `malformed` string, `t0` string, `t1` string, `w7` string"
;

DESCRIBE HISTORY '/data/out_reject' LIMIT 2
;

-- ==== writeDataset valid

SELECT path, length, modificationTime FROM view1
-- where view1 is
  -- format: "binaryFile"
  -- paths: ["file:/data/plain.csv"]
  -- options: {"recursiveFileLookup":"true"}
;

-- write: "delta"
-- path: "/data/out"
-- mode: "append"
-- options: {"mergeSchema":"true","txnAppId":"weir:pin:rows","txnVersion":"0","userMetadata":"weir:pin:rows:0 {\"key\":\"key\",\"load\":\"pin\",\"input\":\"input\",\"last\":true}"}
SELECT c0 AS `id`, c1 AS `qty` FROM (SELECT *, IF(malformed IS NULL, ((IF(malformed IS NOT NULL, 1L, 0L) | (IF(malformed IS NOT NULL, 2L, 0L) | IF((c0 IS NULL AND IF(c0 IS NULL AND trim(s0) = '', NULL, s0) IS NOT NULL), 4L, 0L))) | ((IF((c1 IS NULL AND IF(c1 IS NULL AND trim(s1) = '', NULL, s1) IS NOT NULL), 8L, 0L) | IF(IF(c0 IS NULL AND trim(s0) = '', NULL, s0) IS NULL, 16L, 0L)) | (IF((c1 IS NOT NULL AND NOT coalesce(c1 >= 1, false)), 32L, 0L) | IF(x7, 128L, 0L)))), IF(contains(malformed, '�'), 2L, 1L)) AS m0 FROM (SELECT _weir_row.*, IF(_weir_row.position >= 0, coalesce(`qty` < 1 OR `qty` > 4, false), false) AS x6, IF(_weir_row.position >= 0, coalesce(try_to_binary(IF(NOT (qty > id), '1', '0'), 'utf-8') = X'31', true), false) AS x7, IF(_weir_row.position >= 0, CAST(try_to_binary(left(CAST((concat('Order ', id)) AS string), 500), 'utf-8') AS string), NULL) AS w7, IF(_weir_row.position >= 0, coalesce(try_to_binary(IF(NOT (id % 2 = 0), '1', '0'), 'utf-8') = X'31', true), false) AS x8 FROM (SELECT struct(*) AS _weir_row, c0 AS `id`, c1 AS `qty` FROM (SELECT *, monotonically_increasing_id() AS position, coalesce(try_cast(s0 AS bigint), try_cast(CASE WHEN s0 RLIKE '^\\s*(?:[+-]?\\d*(\\.\\d{0,0}0*)?)\\s*\\z' THEN try_cast(s0 AS decimal(38,0))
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
  transform(regexp_extract_all(concat(line, ','), '\\G(?:[\\u0020\\u0009]*+(?=\\u0022))?(\\u0022[^\\u0022\\u0022]*+(?:(?:\\u0022\\u0022)[^\\u0022\\u0022]*+)*+|[^\\u002c\\r\\n]*+)(?:\\u0022[\\u0020\\u0009]*+)?\\u002c', 1), cell -> IF(startswith(cell, '"'), replace(substring(cell, 2), '""', '"'), cell)), NULL), split(line, '\\,')) AS cells FROM (SELECT * FROM (SELECT text AS line, flawed, file, folders FROM (SELECT bytes, decoded AS text, NOT is_valid_utf8(bytes) AS flawed, file, folders, block FROM (SELECT *, make_valid_utf8(bytes) AS decoded FROM (SELECT * FROM view1 WHERE IF(array_contains(array(1009000000000022), stamp), true, raise_error(concat('[WEIR_SOURCE_CHANGED] A source file was replaced or removed after the load pinned it: ', file))))))) WHERE NOT line IN ('id,qty') AND NOT (ascii(line) NOT BETWEEN 48 AND 57 AND line RLIKE '\\A(?:(?:(?!)[^\\r\\n]*+|[\\u0020\\u0009]*+(?:\\u0022\\u0022[\\u0020\\u0009]*+)?(?:\\u002c[\\u0020\\u0009]*+(?:\\u0022\\u0022[\\u0020\\u0009]*+)?)*+\\u001a?))\\z'))))) )))) WHERE position >= 0 AND NOT ((m0 & 191L) != 0)
-- where view1 is
  SELECT `_weir_bytes` AS bytes, array() AS folders, _metadata.file_block_start AS block, _metadata.file_path AS file, unix_millis(_metadata.file_modification_time) * 1009 + _metadata.file_size AS stamp -- from
    -- format: "text"
    -- paths: ["file:/data/plain.csv"]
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
