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
  -- paths: ["/data/german.csv"]
  -- options: {"recursiveFileLookup":"true"}
;

SELECT * FROM view1
-- where view1 is
  SELECT _metadata.file_path AS file, substring(CAST(substring_index(substring_index(value, '
  ', 200), '  ', 200) AS binary), 1, 1048576) AS bytes, octet_length(value) AS size -- from
    -- format: "text"
    -- paths: ["file:/data/german.csv"]
    -- options: {"wholetext":"true"}
;

-- ==== validateDataset

DESCRIBE DETAIL '/data/out'
;

SELECT coalesce(regexp_replace(url_decode(replace(file, '+', '%2B')), '^file:/+', '/'), '') AS origin, at, kind, sum(n) AS n FROM (SELECT file AS file, at, CASE WHEN text RLIKE '^\\s*(?:\\d{4}-\\d\\d-\\d\\d(?:[ T]\\d\\d:\\d\\d[^APap]*)?)\\s*$' THEN 'iso' WHEN text RLIKE '^\\s*(?:\\d{4}[/](?:0?[1-9]|1[0-2])[/]\\d\\d?(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'yyyy/M/d' WHEN text RLIKE '^\\s*(?:\\d{4}[.](?:0?[1-9]|1[0-2])[.]\\d\\d?(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'yyyy.M.d' WHEN text RLIKE '^\\s*(?:\\d{4}[-](?:0?[1-9]|1[0-2])[-]\\d\\d?(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'yyyy-M-d' WHEN text RLIKE '^\\s*(?:[12]\\d{3}(?:0[1-9]|1[0-2])[0-3]\\d(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'yyyyMMdd' WHEN text RLIKE '^\\s*(?:\\d\\d? [A-Za-z]{3,9} \\d{4}(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'd MMM yyyy' WHEN text RLIKE '^\\s*(?:\\d\\d?-[A-Za-z]{3,9}-\\d{4}(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'd-MMM-yyyy' WHEN text RLIKE '^\\s*(?:\\d\\d?/[A-Za-z]{3,9}/\\d{4}(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'd/MMM/yyyy' WHEN text RLIKE '^\\s*(?:\\d\\d?[A-Za-z]{3,9}\\d{4}(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'dMMMyyyy' WHEN text RLIKE '^\\s*(?:[A-Za-z]{3,9} \\d\\d?,? \\d{4}(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'MMM d[,] yyyy' WHEN text RLIKE '^\\s*(?:(?:1[3-9]|2\\d|3[01])[/](?:0?[1-9]|1[0-2])[/]\\d{4}(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'd/M/yyyy' WHEN text RLIKE '^\\s*(?:(?:0?[1-9]|1[0-2])[/](?:1[3-9]|2\\d|3[01])[/]\\d{4}(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'M/d/yyyy' WHEN text RLIKE '^\\s*(?:0?([1-9]|1[0-2])[/]0?\\1[/]\\d{4}(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'same/' WHEN text RLIKE '^\\s*(?:(?:0?[1-9]|1[0-2])[/](?:0?[1-9]|1[0-2])[/]\\d{4}(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'either/' WHEN text RLIKE '^\\s*(?:(?:1[3-9]|2\\d|3[01])[.](?:0?[1-9]|1[0-2])[.]\\d{4}(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'd.M.yyyy' WHEN text RLIKE '^\\s*(?:(?:0?[1-9]|1[0-2])[.](?:1[3-9]|2\\d|3[01])[.]\\d{4}(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'M.d.yyyy' WHEN text RLIKE '^\\s*(?:0?([1-9]|1[0-2])[.]0?\\1[.]\\d{4}(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'same.' WHEN text RLIKE '^\\s*(?:(?:0?[1-9]|1[0-2])[.](?:0?[1-9]|1[0-2])[.]\\d{4}(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'either.' WHEN text RLIKE '^\\s*(?:(?:1[3-9]|2\\d|3[01])[-](?:0?[1-9]|1[0-2])[-]\\d{4}(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'd-M-yyyy' WHEN text RLIKE '^\\s*(?:(?:0?[1-9]|1[0-2])[-](?:1[3-9]|2\\d|3[01])[-]\\d{4}(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'M-d-yyyy' WHEN text RLIKE '^\\s*(?:0?([1-9]|1[0-2])[-]0?\\1[-]\\d{4}(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'same-' WHEN text RLIKE '^\\s*(?:(?:0?[1-9]|1[0-2])[-](?:0?[1-9]|1[0-2])[-]\\d{4}(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'either-' WHEN text RLIKE '^\\s*(?:\\d\\d?[/. -](?:\\d\\d?|[A-Za-z]{3,9})[/. -]\\d\\d(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'shortYear' WHEN text RLIKE '^\\s*(?:[+-]?(?:\\d{1,3}))\\s*$' THEN 'short' WHEN text RLIKE '^\\s*(?:[+-]?(?:\\d+))\\s*$' THEN 'long' WHEN text RLIKE '^\\s*(?:[+-]?(?:[1-9]\\d{0,2}\\.000))\\s*$' THEN 'dotZeros' WHEN text RLIKE '^\\s*(?:[+-]?(?:[1-9]\\d{0,2}\\.\\d{3}))\\s*$' THEN 'dotThree' WHEN text RLIKE '^\\s*(?:[+-]?(?:[1-9]\\d{0,2},000))\\s*$' THEN 'commaZeros' WHEN text RLIKE '^\\s*(?:[+-]?(?:[1-9]\\d{0,2},\\d{3}))\\s*$' THEN 'commaThree' WHEN text RLIKE '^\\s*(?:[+-]?(?:\\d{0,3}\\.\\d+(?:[eE][+-]?\\d+)?))\\s*$' THEN 'point' WHEN text RLIKE '^\\s*(?:[+-]?(?:\\d+\\.\\d+(?:[eE][+-]?\\d+)?))\\s*$' THEN 'longPoint' WHEN text RLIKE '^\\s*(?:[+-]?(?:[1-9]\\d{0,2}(?:[ \'\\u2019\\u00a0\\u202f]\\d{3})+))\\s*$' THEN 'gapped' WHEN text RLIKE '^\\s*(?:[+-]?(?:[+-]?(?:[1-9]\\d{0,2}(?:,\\d{3})+|[1-9]\\d?(?:,\\d\\d)+,\\d{3}|[1-9]\\d{0,2}(?:[ \'\\u2019\\u00a0\\u202f]\\d{3})+)(?:\\.\\d*)?))\\s*$' THEN 'groupedPoint' WHEN text RLIKE '^\\s*(?:[+-]?(?:(?=.*\\d)(?=.*[.,])[+-]?(?:[1-9]\\d{0,2}(?:\\.\\d{3})+|[1-9]\\d{0,2}(?:[ \'\\u2019\\u00a0\\u202f]\\d{3})+|\\d*)(?:,\\d*)?(?:[eE][+-]?\\d+)?))\\s*$' THEN 'comma' END AS kind, count(1) AS n FROM (SELECT IF(get(cells, 0) = '', NULL, get(cells, 0)) AS s0, IF(get(cells, 1) = '', NULL, get(cells, 1)) AS s1, IF(get(cells, 2) = '', NULL, get(cells, 2)) AS s2, file,
  IF(NOT flawed AND size(cells) = 3 AND NOT IF((ascii(get(cells, 0)) IN (32, 65279, 34, 105, 73, 100, 68, 97, 65) AND lower(btrim(get(cells, 0), ' ﻿"')) IN ('id', 'day', 'amount')) OR (ascii(get(cells, 1)) IN (32, 65279, 34, 105, 73, 100, 68, 97, 65) AND lower(btrim(get(cells, 1), ' ﻿"')) IN ('id', 'day', 'amount')), size(array_remove(array_intersect(split(lower(regexp_replace(array_join(cells, '
'), '(?m)^[ ﻿"]+|[ "]+$', '')), '
'), array('id', 'day', 'amount')), '')) >= greatest(2, size(array_remove(split(lower(regexp_replace(array_join(cells, '
'), '(?m)^[ ﻿"]+|[ "]+$', '')), '
'), '')) / 2) AND NOT array_join(array_except(split(lower(regexp_replace(array_join(cells, '
'), '(?m)^[ ﻿"]+|[ "]+$', '')), '
'), array('id', 'day', 'amount')), '
') RLIKE '(?m)^[0-9 .,:/+-]+$', false), NULL, line) AS malformed FROM (SELECT *, IF(contains(line, '"'), IF(line RLIKE '\\A(?:(?:[\\u0020\\u0009]*+\\u0022[^\\u0022\\u0022]*+(?:(?:\\u0022\\u0022)[^\\u0022\\u0022]*+)*+\\u0022[\\u0020\\u0009]*+|(?![\\u0020\\u0009]*+\\u0022)[^\\u003b\\r\\n]*+)(?:\\u003b(?:[\\u0020\\u0009]*+\\u0022[^\\u0022\\u0022]*+(?:(?:\\u0022\\u0022)[^\\u0022\\u0022]*+)*+\\u0022[\\u0020\\u0009]*+|(?![\\u0020\\u0009]*+\\u0022)[^\\u003b\\r\\n]*+))*+)\\z',
  transform(regexp_extract_all(concat(line, ';'), '\\G(?:[\\u0020\\u0009]*+(?=\\u0022))?(\\u0022[^\\u0022\\u0022]*+(?:(?:\\u0022\\u0022)[^\\u0022\\u0022]*+)*+|[^\\u003b\\r\\n]*+)(?:\\u0022[\\u0020\\u0009]*+)?\\u003b', 1), cell -> IF(startswith(cell, '"'), replace(substring(cell, 2), '""', '"'), cell)), NULL), split(line, '\\;')) AS cells FROM (SELECT * FROM (SELECT text AS line, flawed, file, folders FROM (SELECT bytes, decoded AS text, NOT is_valid_utf8(bytes) AS flawed, file, folders, block FROM (SELECT *, make_valid_utf8(bytes) AS decoded FROM (SELECT * FROM view1 WHERE IF(array_contains(array(1009000000000067), stamp), true, raise_error(concat('[WEIR_SOURCE_CHANGED] A source file was replaced or removed after the load pinned it: ', file))))))) WHERE NOT line IN ('id;day;amount') AND NOT (ascii(line) NOT BETWEEN 48 AND 57 AND line RLIKE '\\A(?:(?:(?!)[^\\r\\n]*+|[\\u0020\\u0009]*+(?:\\u0022\\u0022[\\u0020\\u0009]*+)?(?:\\u003b[\\u0020\\u0009]*+(?:\\u0022\\u0022[\\u0020\\u0009]*+)?)*+\\u001a?))\\z'))))
  LATERAL VIEW posexplode(array(s0, s2)) AS at, text WHERE malformed IS NULL AND text IS NOT NULL GROUP BY 1, 2, 3) GROUP BY 1, 2, 3 ORDER BY 1
-- where view1 is
  SELECT `_weir_bytes` AS bytes, array() AS folders, _metadata.file_block_start AS block, _metadata.file_path AS file, unix_millis(_metadata.file_modification_time) * 1009 + _metadata.file_size AS stamp -- from
    -- format: "text"
    -- paths: ["file:/data/german.csv"]
    -- schema: "`_weir_bytes` string"
    -- options: {"wholetext":"false"}
;

-- write: "parquet"
-- path: "/data/work/scratch/weir_load/target-faults"
-- mode: "overwrite"
SELECT * FROM view1
-- where view1 is
  -- counting faulty: count_if(true) AS n
    SELECT position, m0, fault.file, fault.malformed, fault.s0 AS t0, fault.s1 AS t1, fault.s2 AS t2 FROM view2 WHERE fault IS NOT NULL
    -- where view2 is
      -- counting read: count_if(true) AS n
        SELECT position, m0, IF((m0 & 63L) != 0, struct(file, malformed, s0, s1, s2), NULL) AS fault FROM (SELECT *, IF(malformed IS NULL, ((IF(malformed IS NOT NULL, 1L, 0L) | (IF(malformed IS NOT NULL, 2L, 0L) | IF((c0 IS NULL AND IF(c0 IS NULL AND trim(s0) = '', NULL, s0) IS NOT NULL), 4L, 0L))) | (IF((c1 IS NULL AND IF(c1 IS NULL AND trim(s1) = '', NULL, s1) IS NOT NULL), 8L, 0L) | (IF((c2 IS NULL AND IF(c2 IS NULL AND trim(s2) = '', NULL, s2) IS NOT NULL), 16L, 0L) | IF(IF(c0 IS NULL AND trim(s0) = '', NULL, s0) IS NULL, 32L, 0L)))), IF(contains(malformed, '�'), 2L, 1L)) AS m0 FROM (SELECT *, monotonically_increasing_id() AS position, coalesce(try_cast(s0 AS bigint), try_cast(CASE WHEN s0 RLIKE '^\\s*(?:[+-]?\\d*(\\.\\d{0,0}0*)?)\\s*\\z' THEN try_cast(s0 AS decimal(38,0))
          WHEN s0 RLIKE '^\\s*(?:[+-]?(\\d+\\.?\\d*|\\.\\d+)[eE][+-]?\\d{1,3})\\s*\\z' AND CAST(try_cast(s0 AS decimal(38,0)) AS double) = try_cast(s0 AS double) AND (abs(try_cast(s0 AS double)) < 1E11D OR (abs(try_cast(s0 AS double)) <= 9007199254740992 AND abs(try_cast(s0 AS double)) < pow(10, length(regexp_replace(s0, '^[^1-9]+|[.]|[eE].*', ''))))) THEN try_cast(s0 AS decimal(38,0)) END AS bigint)) AS c0, IF(octet_length(plain1) = 10 AND substring(CAST(plain1 AS binary), 5, 1) = CAST('-' AS binary) AND substring(CAST(plain1 AS binary), 8, 1) = CAST('-' AS binary) AND substring(CAST(plain1 AS binary), -1, 1) >= X'30' AND substring(CAST(plain1 AS binary), -1, 1) <= X'39' OR plain1 RLIKE '^\\s*(?:\\d{4}-\\d\\d-\\d\\d([T ]00:00(:00(\\.0+)?)?Z?)?)\\s*\\z', try_cast(plain1 AS date), NULL) AS c1, CASE WHEN plain2 RLIKE '^\\s*(?:[+-]?\\d*(\\.\\d{0,2}0*)?)\\s*\\z' THEN try_cast(plain2 AS decimal(10,2))
          WHEN plain2 RLIKE '^\\s*(?:[+-]?(\\d+\\.?\\d*|\\.\\d+)[eE][+-]?\\d{1,3})\\s*\\z' AND CAST(try_cast(plain2 AS decimal(10,2)) AS double) = try_cast(plain2 AS double) THEN try_cast(plain2 AS decimal(10,2)) END AS c2 FROM (SELECT *, CAST(IF(s1 RLIKE '\\d ?[AaPp][Mm]\\b', try_to_timestamp(trim(s1), 'd.M.yyyy[[,][ ][\'T\']h:mm[:ss[.SSSSSS]][ ]a[ ][XXX][XX][X][\'UTC\']]'), try_to_timestamp(trim(s1), 'd.M.yyyy[[,][ ][\'T\']H:mm[:ss[.SSSSSS]][ ][XXX][XX][X][\'UTC\']]')) AS string) AS plain1, IF(s2 RLIKE '^\\s*(?:[+-]?(?:[1-9]\\d{0,2}(?:\\.\\d{3})+|[1-9]\\d{0,2}(?:[ \'\\u2019\\u00a0\\u202f]\\d{3})+|\\d*)(?:,\\d*)?(?:[eE][+-]?\\d+)?)\\s*\\z', replace(regexp_replace(trim(s2), '\\.|[ \'\\u2019\\u00a0\\u202f]', ''), ',', '.'), IF(contains(s2, '.'), NULL, s2)) AS plain2 FROM (SELECT IF(get(cells, 0) = '', NULL, get(cells, 0)) AS s0, IF(get(cells, 1) = '', NULL, get(cells, 1)) AS s1, IF(get(cells, 2) = '', NULL, get(cells, 2)) AS s2, file,
          IF(NOT flawed AND size(cells) = 3 AND NOT IF((ascii(get(cells, 0)) IN (32, 65279, 34, 105, 73, 100, 68, 97, 65) AND lower(btrim(get(cells, 0), ' ﻿"')) IN ('id', 'day', 'amount')) OR (ascii(get(cells, 1)) IN (32, 65279, 34, 105, 73, 100, 68, 97, 65) AND lower(btrim(get(cells, 1), ' ﻿"')) IN ('id', 'day', 'amount')), size(array_remove(array_intersect(split(lower(regexp_replace(array_join(cells, '
        '), '(?m)^[ ﻿"]+|[ "]+$', '')), '
        '), array('id', 'day', 'amount')), '')) >= greatest(2, size(array_remove(split(lower(regexp_replace(array_join(cells, '
        '), '(?m)^[ ﻿"]+|[ "]+$', '')), '
        '), '')) / 2) AND NOT array_join(array_except(split(lower(regexp_replace(array_join(cells, '
        '), '(?m)^[ ﻿"]+|[ "]+$', '')), '
        '), array('id', 'day', 'amount')), '
        ') RLIKE '(?m)^[0-9 .,:/+-]+$', false), NULL, line) AS malformed FROM (SELECT *, IF(contains(line, '"'), IF(line RLIKE '\\A(?:(?:[\\u0020\\u0009]*+\\u0022[^\\u0022\\u0022]*+(?:(?:\\u0022\\u0022)[^\\u0022\\u0022]*+)*+\\u0022[\\u0020\\u0009]*+|(?![\\u0020\\u0009]*+\\u0022)[^\\u003b\\r\\n]*+)(?:\\u003b(?:[\\u0020\\u0009]*+\\u0022[^\\u0022\\u0022]*+(?:(?:\\u0022\\u0022)[^\\u0022\\u0022]*+)*+\\u0022[\\u0020\\u0009]*+|(?![\\u0020\\u0009]*+\\u0022)[^\\u003b\\r\\n]*+))*+)\\z',
          transform(regexp_extract_all(concat(line, ';'), '\\G(?:[\\u0020\\u0009]*+(?=\\u0022))?(\\u0022[^\\u0022\\u0022]*+(?:(?:\\u0022\\u0022)[^\\u0022\\u0022]*+)*+|[^\\u003b\\r\\n]*+)(?:\\u0022[\\u0020\\u0009]*+)?\\u003b', 1), cell -> IF(startswith(cell, '"'), replace(substring(cell, 2), '""', '"'), cell)), NULL), split(line, '\\;')) AS cells FROM (SELECT * FROM view3 WHERE NOT line IN ('id;day;amount') AND NOT (ascii(line) NOT BETWEEN 48 AND 57 AND line RLIKE '\\A(?:(?:(?!)[^\\r\\n]*+|[\\u0020\\u0009]*+(?:\\u0022\\u0022[\\u0020\\u0009]*+)?(?:\\u003b[\\u0020\\u0009]*+(?:\\u0022\\u0022[\\u0020\\u0009]*+)?)*+\\u001a?))\\z'))))) ))
        -- where view3 is
          -- counting totals0_: count_if((ascii(line) NOT BETWEEN 48 AND 57 AND line RLIKE '(?i)\\A(?:\\u0022? *+\\u0022?\\u003b)*+ *+\\u0022? *+(?:(?:grand |sub-? ?)?totals?|sum|summe|summa|gesamt(?:summe)?|insgesamt|totaal|totale|total g[eé]n[eé]ral|suma|razem) *+(?::|\\u0022?(?:\\u003b|\\z))')) AS n, count_if(line IN ('id;day;amount')) AS n1
            SELECT * FROM (SELECT text AS line, flawed, file, folders FROM (SELECT bytes, decoded AS text, NOT is_valid_utf8(bytes) AS flawed, file, folders, block FROM (SELECT *, make_valid_utf8(bytes) AS decoded FROM (SELECT * FROM view4 WHERE IF(array_contains(array(1009000000000067), stamp), true, raise_error(concat('[WEIR_SOURCE_CHANGED] A source file was replaced or removed after the load pinned it: ', file)))))))
            -- where view4 is
              SELECT `_weir_bytes` AS bytes, array() AS folders, _metadata.file_block_start AS block, _metadata.file_path AS file, unix_millis(_metadata.file_modification_time) * 1009 + _metadata.file_size AS stamp -- from
                -- format: "text"
                -- paths: ["file:/data/german.csv"]
                -- schema: "`_weir_bytes` string"
                -- options: {"wholetext":"false"}
;

SELECT rule, sum(n) AS n FROM (SELECT m0, count(1) AS n FROM (SELECT /*+ COALESCE(1) */ * FROM view1) GROUP BY m0)
  LATERAL VIEW explode(concat(concat(filter(array(0, 1, 2, 3, 4, 5), (item, at) -> (m0 & get(array(1L,2L,4L,8L,16L,32L), at)) != 0)), IF((m0 & 63L) != 0, array(-1), IF(false, array(-2), array())), IF(false, array(-3), array()))) AS rule GROUP BY rule
-- where view1 is
  -- format: "parquet"
  -- paths: ["/data/work/scratch/weir_load/target-faults"]
  -- schema: "`position` bigint, `m0` bigint, `file` string, `malformed` string, `t0` string, `t1` string, `t2` string"
;

SELECT coalesce(regexp_replace(url_decode(replace(file, '+', '%2B')), '^file:/+', '/'), '') AS origin, at, kind, sum(n) AS n FROM (SELECT file AS file, at, CASE WHEN text RLIKE '^\\s*(?:\\d{4}-\\d\\d-\\d\\d(?:[ T]\\d\\d:\\d\\d[^APap]*)?)\\s*$' THEN 'iso' WHEN text RLIKE '^\\s*(?:\\d{4}[/](?:0?[1-9]|1[0-2])[/]\\d\\d?(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'yyyy/M/d' WHEN text RLIKE '^\\s*(?:\\d{4}[.](?:0?[1-9]|1[0-2])[.]\\d\\d?(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'yyyy.M.d' WHEN text RLIKE '^\\s*(?:\\d{4}[-](?:0?[1-9]|1[0-2])[-]\\d\\d?(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'yyyy-M-d' WHEN text RLIKE '^\\s*(?:[12]\\d{3}(?:0[1-9]|1[0-2])[0-3]\\d(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'yyyyMMdd' WHEN text RLIKE '^\\s*(?:\\d\\d? [A-Za-z]{3,9} \\d{4}(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'd MMM yyyy' WHEN text RLIKE '^\\s*(?:\\d\\d?-[A-Za-z]{3,9}-\\d{4}(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'd-MMM-yyyy' WHEN text RLIKE '^\\s*(?:\\d\\d?/[A-Za-z]{3,9}/\\d{4}(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'd/MMM/yyyy' WHEN text RLIKE '^\\s*(?:\\d\\d?[A-Za-z]{3,9}\\d{4}(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'dMMMyyyy' WHEN text RLIKE '^\\s*(?:[A-Za-z]{3,9} \\d\\d?,? \\d{4}(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'MMM d[,] yyyy' WHEN text RLIKE '^\\s*(?:(?:1[3-9]|2\\d|3[01])[/](?:0?[1-9]|1[0-2])[/]\\d{4}(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'd/M/yyyy' WHEN text RLIKE '^\\s*(?:(?:0?[1-9]|1[0-2])[/](?:1[3-9]|2\\d|3[01])[/]\\d{4}(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'M/d/yyyy' WHEN text RLIKE '^\\s*(?:0?([1-9]|1[0-2])[/]0?\\1[/]\\d{4}(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'same/' WHEN text RLIKE '^\\s*(?:(?:0?[1-9]|1[0-2])[/](?:0?[1-9]|1[0-2])[/]\\d{4}(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'either/' WHEN text RLIKE '^\\s*(?:(?:1[3-9]|2\\d|3[01])[.](?:0?[1-9]|1[0-2])[.]\\d{4}(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'd.M.yyyy' WHEN text RLIKE '^\\s*(?:(?:0?[1-9]|1[0-2])[.](?:1[3-9]|2\\d|3[01])[.]\\d{4}(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'M.d.yyyy' WHEN text RLIKE '^\\s*(?:0?([1-9]|1[0-2])[.]0?\\1[.]\\d{4}(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'same.' WHEN text RLIKE '^\\s*(?:(?:0?[1-9]|1[0-2])[.](?:0?[1-9]|1[0-2])[.]\\d{4}(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'either.' WHEN text RLIKE '^\\s*(?:(?:1[3-9]|2\\d|3[01])[-](?:0?[1-9]|1[0-2])[-]\\d{4}(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'd-M-yyyy' WHEN text RLIKE '^\\s*(?:(?:0?[1-9]|1[0-2])[-](?:1[3-9]|2\\d|3[01])[-]\\d{4}(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'M-d-yyyy' WHEN text RLIKE '^\\s*(?:0?([1-9]|1[0-2])[-]0?\\1[-]\\d{4}(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'same-' WHEN text RLIKE '^\\s*(?:(?:0?[1-9]|1[0-2])[-](?:0?[1-9]|1[0-2])[-]\\d{4}(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'either-' WHEN text RLIKE '^\\s*(?:\\d\\d?[/. -](?:\\d\\d?|[A-Za-z]{3,9})[/. -]\\d\\d(?:,?[ T]\\d\\d?:\\d\\d.*)?)\\s*$' THEN 'shortYear' WHEN text RLIKE '^\\s*(?:[+-]?(?:\\d{1,3}))\\s*$' THEN 'short' WHEN text RLIKE '^\\s*(?:[+-]?(?:\\d+))\\s*$' THEN 'long' WHEN text RLIKE '^\\s*(?:[+-]?(?:[1-9]\\d{0,2}\\.000))\\s*$' THEN 'dotZeros' WHEN text RLIKE '^\\s*(?:[+-]?(?:[1-9]\\d{0,2}\\.\\d{3}))\\s*$' THEN 'dotThree' WHEN text RLIKE '^\\s*(?:[+-]?(?:[1-9]\\d{0,2},000))\\s*$' THEN 'commaZeros' WHEN text RLIKE '^\\s*(?:[+-]?(?:[1-9]\\d{0,2},\\d{3}))\\s*$' THEN 'commaThree' WHEN text RLIKE '^\\s*(?:[+-]?(?:\\d{0,3}\\.\\d+(?:[eE][+-]?\\d+)?))\\s*$' THEN 'point' WHEN text RLIKE '^\\s*(?:[+-]?(?:\\d+\\.\\d+(?:[eE][+-]?\\d+)?))\\s*$' THEN 'longPoint' WHEN text RLIKE '^\\s*(?:[+-]?(?:[1-9]\\d{0,2}(?:[ \'\\u2019\\u00a0\\u202f]\\d{3})+))\\s*$' THEN 'gapped' WHEN text RLIKE '^\\s*(?:[+-]?(?:[+-]?(?:[1-9]\\d{0,2}(?:,\\d{3})+|[1-9]\\d?(?:,\\d\\d)+,\\d{3}|[1-9]\\d{0,2}(?:[ \'\\u2019\\u00a0\\u202f]\\d{3})+)(?:\\.\\d*)?))\\s*$' THEN 'groupedPoint' WHEN text RLIKE '^\\s*(?:[+-]?(?:(?=.*\\d)(?=.*[.,])[+-]?(?:[1-9]\\d{0,2}(?:\\.\\d{3})+|[1-9]\\d{0,2}(?:[ \'\\u2019\\u00a0\\u202f]\\d{3})+|\\d*)(?:,\\d*)?(?:[eE][+-]?\\d+)?))\\s*$' THEN 'comma' END AS kind, count(1) AS n FROM (SELECT /*+ COALESCE(1) */ * FROM view1)
  LATERAL VIEW posexplode(array(IF((m0 & 8L) != 0, t1, NULL))) AS at, text WHERE malformed IS NULL AND text IS NOT NULL GROUP BY 1, 2, 3) GROUP BY 1, 2, 3 ORDER BY 1
-- where view1 is
  -- format: "parquet"
  -- paths: ["/data/work/scratch/weir_load/target-faults"]
  -- schema: "`position` bigint, `m0` bigint, `file` string, `malformed` string, `t0` string, `t1` string, `t2` string"
;

SELECT * FROM (SELECT rule, texts, row_number() OVER (PARTITION BY rule ORDER BY position) AS nth
  FROM (SELECT position, stack(1, 3, IF((m0 & 8L) != 0, array(left(t1, 200)), NULL)) AS (rule, texts) FROM (SELECT /*+ COALESCE(1) */ * FROM view1))
  WHERE texts IS NOT NULL) WHERE nth <= 3
-- where view1 is
  -- format: "parquet"
  -- paths: ["/data/work/scratch/weir_load/target-faults"]
  -- schema: "`position` bigint, `m0` bigint, `file` string, `malformed` string, `t0` string, `t1` string, `t2` string"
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
  -- paths: ["file:/data/german.csv"]
  -- options: {"recursiveFileLookup":"true"}
;

-- write: "delta"
-- path: "/data/out_reject"
-- mode: "append"
-- options: {"mergeSchema":"true","txnAppId":"weir:pin:reject","txnVersion":"0","userMetadata":"weir:pin:reject:0 {\"key\":\"key\",\"load\":\"pin\",\"input\":\"input\"}"}
SELECT t0 AS `id`, t1 AS `day`, t2 AS `amount`, url_decode(replace(file, '+', '%2B')) AS `_source_file`, malformed AS `_malformed_record`, 'pin' AS `_load_id`, concat('pin:', position) AS `_reject_id`, IF((m0 & 8L) != 0, concat(filter(from_json('[{"name":"day.type","message":"\\"day\\" is not a date written as d.M.yyyy","columns":["day"],"function":"type","run_time":"2026-03-01T12:00:00.000Z","run_id":"pin","rule_fingerprint":"a436acf6090948ad0a52575bf7179502eba30071f49b14667e19620662a20abb","rule_set_fingerprint":"b1b657dcfabc2623d187f31f0c4713adaafb9e5644055a0d8699071bdfd19e06","user_metadata":{}}]', 'array<struct<`name`: string, `message`: string, `columns`: array<string>, `filter`: string, `function`: string, `run_time`: timestamp, `run_id`: string, `user_metadata`: map<string, string>, `rule_fingerprint`: string, `rule_set_fingerprint`: string, `skipped`: boolean>>'), (item, at) -> (m0 & get(array(8L), at)) != 0)), NULL) AS `_errors`, CAST(NULL AS array<struct<`name`: string, `message`: string, `columns`: array<string>, `filter`: string, `function`: string, `run_time`: timestamp, `run_id`: string, `user_metadata`: map<string, string>, `rule_fingerprint`: string, `rule_set_fingerprint`: string, `skipped`: boolean>>) AS `_warnings` FROM (SELECT /*+ COALESCE(1) */ * FROM view1) WHERE (m0 & 63L) != 0
-- where view1 is
  -- format: "parquet"
  -- paths: ["/data/work/scratch/weir_load/target-faults"]
  -- schema: "`position` bigint, `m0` bigint, `file` string, `malformed` string, `t0` string, `t1` string, `t2` string"
;

DESCRIBE HISTORY '/data/out_reject' LIMIT 2
;

-- ==== writeDataset valid

SELECT path, length, modificationTime FROM view1
-- where view1 is
  -- format: "binaryFile"
  -- paths: ["file:/data/german.csv"]
  -- options: {"recursiveFileLookup":"true"}
;

-- write: "delta"
-- path: "/data/out"
-- mode: "append"
-- options: {"mergeSchema":"true","txnAppId":"weir:pin:rows","txnVersion":"0","userMetadata":"weir:pin:rows:0 {\"key\":\"key\",\"load\":\"pin\",\"input\":\"input\",\"last\":true}"}
SELECT c0 AS `id`, c1 AS `day`, CAST(c2 AS decimal(10,2)) AS `amount` FROM (SELECT *, IF(malformed IS NULL, ((IF(malformed IS NOT NULL, 1L, 0L) | (IF(malformed IS NOT NULL, 2L, 0L) | IF((c0 IS NULL AND IF(c0 IS NULL AND trim(s0) = '', NULL, s0) IS NOT NULL), 4L, 0L))) | (IF((c1 IS NULL AND IF(c1 IS NULL AND trim(s1) = '', NULL, s1) IS NOT NULL), 8L, 0L) | (IF((c2 IS NULL AND IF(c2 IS NULL AND trim(s2) = '', NULL, s2) IS NOT NULL), 16L, 0L) | IF(IF(c0 IS NULL AND trim(s0) = '', NULL, s0) IS NULL, 32L, 0L)))), IF(contains(malformed, '�'), 2L, 1L)) AS m0 FROM (SELECT *, monotonically_increasing_id() AS position, coalesce(try_cast(s0 AS bigint), try_cast(CASE WHEN s0 RLIKE '^\\s*(?:[+-]?\\d*(\\.\\d{0,0}0*)?)\\s*\\z' THEN try_cast(s0 AS decimal(38,0))
  WHEN s0 RLIKE '^\\s*(?:[+-]?(\\d+\\.?\\d*|\\.\\d+)[eE][+-]?\\d{1,3})\\s*\\z' AND CAST(try_cast(s0 AS decimal(38,0)) AS double) = try_cast(s0 AS double) AND (abs(try_cast(s0 AS double)) < 1E11D OR (abs(try_cast(s0 AS double)) <= 9007199254740992 AND abs(try_cast(s0 AS double)) < pow(10, length(regexp_replace(s0, '^[^1-9]+|[.]|[eE].*', ''))))) THEN try_cast(s0 AS decimal(38,0)) END AS bigint)) AS c0, IF(octet_length(plain1) = 10 AND substring(CAST(plain1 AS binary), 5, 1) = CAST('-' AS binary) AND substring(CAST(plain1 AS binary), 8, 1) = CAST('-' AS binary) AND substring(CAST(plain1 AS binary), -1, 1) >= X'30' AND substring(CAST(plain1 AS binary), -1, 1) <= X'39' OR plain1 RLIKE '^\\s*(?:\\d{4}-\\d\\d-\\d\\d([T ]00:00(:00(\\.0+)?)?Z?)?)\\s*\\z', try_cast(plain1 AS date), NULL) AS c1, CASE WHEN plain2 RLIKE '^\\s*(?:[+-]?\\d*(\\.\\d{0,2}0*)?)\\s*\\z' THEN try_cast(plain2 AS decimal(10,2))
  WHEN plain2 RLIKE '^\\s*(?:[+-]?(\\d+\\.?\\d*|\\.\\d+)[eE][+-]?\\d{1,3})\\s*\\z' AND CAST(try_cast(plain2 AS decimal(10,2)) AS double) = try_cast(plain2 AS double) THEN try_cast(plain2 AS decimal(10,2)) END AS c2 FROM (SELECT *, CAST(IF(s1 RLIKE '\\d ?[AaPp][Mm]\\b', try_to_timestamp(trim(s1), 'd.M.yyyy[[,][ ][\'T\']h:mm[:ss[.SSSSSS]][ ]a[ ][XXX][XX][X][\'UTC\']]'), try_to_timestamp(trim(s1), 'd.M.yyyy[[,][ ][\'T\']H:mm[:ss[.SSSSSS]][ ][XXX][XX][X][\'UTC\']]')) AS string) AS plain1, IF(s2 RLIKE '^\\s*(?:[+-]?(?:[1-9]\\d{0,2}(?:\\.\\d{3})+|[1-9]\\d{0,2}(?:[ \'\\u2019\\u00a0\\u202f]\\d{3})+|\\d*)(?:,\\d*)?(?:[eE][+-]?\\d+)?)\\s*\\z', replace(regexp_replace(trim(s2), '\\.|[ \'\\u2019\\u00a0\\u202f]', ''), ',', '.'), IF(contains(s2, '.'), NULL, s2)) AS plain2 FROM (SELECT IF(get(cells, 0) = '', NULL, get(cells, 0)) AS s0, IF(get(cells, 1) = '', NULL, get(cells, 1)) AS s1, IF(get(cells, 2) = '', NULL, get(cells, 2)) AS s2, file,
  IF(NOT flawed AND size(cells) = 3 AND NOT IF((ascii(get(cells, 0)) IN (32, 65279, 34, 105, 73, 100, 68, 97, 65) AND lower(btrim(get(cells, 0), ' ﻿"')) IN ('id', 'day', 'amount')) OR (ascii(get(cells, 1)) IN (32, 65279, 34, 105, 73, 100, 68, 97, 65) AND lower(btrim(get(cells, 1), ' ﻿"')) IN ('id', 'day', 'amount')), size(array_remove(array_intersect(split(lower(regexp_replace(array_join(cells, '
'), '(?m)^[ ﻿"]+|[ "]+$', '')), '
'), array('id', 'day', 'amount')), '')) >= greatest(2, size(array_remove(split(lower(regexp_replace(array_join(cells, '
'), '(?m)^[ ﻿"]+|[ "]+$', '')), '
'), '')) / 2) AND NOT array_join(array_except(split(lower(regexp_replace(array_join(cells, '
'), '(?m)^[ ﻿"]+|[ "]+$', '')), '
'), array('id', 'day', 'amount')), '
') RLIKE '(?m)^[0-9 .,:/+-]+$', false), NULL, line) AS malformed FROM (SELECT *, IF(contains(line, '"'), IF(line RLIKE '\\A(?:(?:[\\u0020\\u0009]*+\\u0022[^\\u0022\\u0022]*+(?:(?:\\u0022\\u0022)[^\\u0022\\u0022]*+)*+\\u0022[\\u0020\\u0009]*+|(?![\\u0020\\u0009]*+\\u0022)[^\\u003b\\r\\n]*+)(?:\\u003b(?:[\\u0020\\u0009]*+\\u0022[^\\u0022\\u0022]*+(?:(?:\\u0022\\u0022)[^\\u0022\\u0022]*+)*+\\u0022[\\u0020\\u0009]*+|(?![\\u0020\\u0009]*+\\u0022)[^\\u003b\\r\\n]*+))*+)\\z',
  transform(regexp_extract_all(concat(line, ';'), '\\G(?:[\\u0020\\u0009]*+(?=\\u0022))?(\\u0022[^\\u0022\\u0022]*+(?:(?:\\u0022\\u0022)[^\\u0022\\u0022]*+)*+|[^\\u003b\\r\\n]*+)(?:\\u0022[\\u0020\\u0009]*+)?\\u003b', 1), cell -> IF(startswith(cell, '"'), replace(substring(cell, 2), '""', '"'), cell)), NULL), split(line, '\\;')) AS cells FROM (SELECT * FROM (SELECT text AS line, flawed, file, folders FROM (SELECT bytes, decoded AS text, NOT is_valid_utf8(bytes) AS flawed, file, folders, block FROM (SELECT *, make_valid_utf8(bytes) AS decoded FROM (SELECT * FROM view1 WHERE IF(array_contains(array(1009000000000067), stamp), true, raise_error(concat('[WEIR_SOURCE_CHANGED] A source file was replaced or removed after the load pinned it: ', file))))))) WHERE NOT line IN ('id;day;amount') AND NOT (ascii(line) NOT BETWEEN 48 AND 57 AND line RLIKE '\\A(?:(?:(?!)[^\\r\\n]*+|[\\u0020\\u0009]*+(?:\\u0022\\u0022[\\u0020\\u0009]*+)?(?:\\u003b[\\u0020\\u0009]*+(?:\\u0022\\u0022[\\u0020\\u0009]*+)?)*+\\u001a?))\\z'))))) )) WHERE position >= 0 AND NOT ((m0 & 63L) != 0)
-- where view1 is
  SELECT `_weir_bytes` AS bytes, array() AS folders, _metadata.file_block_start AS block, _metadata.file_path AS file, unix_millis(_metadata.file_modification_time) * 1009 + _metadata.file_size AS stamp -- from
    -- format: "text"
    -- paths: ["file:/data/german.csv"]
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

-- warn: 2 valid, 1 rejected
