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

SELECT path, length, modificationTime FROM view1
-- where view1 is
  -- format: "binaryFile"
  -- paths: ["/data/quoted.csv"]
  -- options: {"recursiveFileLookup":"true"}
;

SELECT * FROM view1
-- where view1 is
  SELECT _metadata.file_path AS file, substring(CAST(substring_index(substring_index(value, '
  ', 200), '  ', 200) AS binary), 1, 1048576) AS bytes, octet_length(value) AS size -- from
    -- format: "text"
    -- paths: ["file:/data/quoted.csv"]
    -- options: {"wholetext":"true"}
;

-- ==== validateDataset

-- write: "parquet"
-- path: "/data/work/scratch/weir_load/target-faults"
-- mode: "overwrite"
SELECT * FROM view1
-- where view1 is
  -- counting faulty: count_if(true) AS n
    SELECT position, m0, fault.file, fault.malformed, fault.s0 AS t0, fault.s1 AS t1, fault.s2 AS t2 FROM view2 WHERE fault IS NOT NULL
    -- where view2 is
      -- counting read: count_if(true) AS n
        SELECT position, m0, IF((m0 & 63L) != 0, struct(file, malformed, s0, s1, s2), NULL) AS fault FROM (SELECT *, IF(malformed IS NULL, ((IF(malformed IS NOT NULL, 1L, 0L) | (IF(malformed IS NOT NULL, 2L, 0L) | IF((c0 IS NULL AND IF(c0 IS NULL AND trim(s0) = '', NULL, s0) IS NOT NULL), 4L, 0L))) | (IF((c1 IS NULL AND IF(c1 IS NULL AND trim(s1) = '', NULL, s1) IS NOT NULL), 8L, 0L) | (IF(IF(c0 IS NULL AND trim(s0) = '', NULL, s0) IS NULL, 16L, 0L) | IF((c1 IS NOT NULL AND NOT coalesce(c1 >= 1, false)), 32L, 0L)))), IF(contains(malformed, '�'), 2L, 1L)) AS m0 FROM (SELECT *, monotonically_increasing_id() AS position, coalesce(try_cast(s0 AS bigint), try_cast(CASE WHEN s0 RLIKE '^\\s*(?:[+-]?\\d*(\\.\\d{0,0}0*)?)\\s*\\z' THEN try_cast(s0 AS decimal(38,0))
          WHEN s0 RLIKE '^\\s*(?:[+-]?(\\d+\\.?\\d*|\\.\\d+)[eE][+-]?\\d{1,3})\\s*\\z' AND CAST(try_cast(s0 AS decimal(38,0)) AS double) = try_cast(s0 AS double) AND (abs(try_cast(s0 AS double)) < 1E11D OR (abs(try_cast(s0 AS double)) <= 9007199254740992 AND abs(try_cast(s0 AS double)) < pow(10, length(regexp_replace(s0, '^[^1-9]+|[.]|[eE].*', ''))))) THEN try_cast(s0 AS decimal(38,0)) END AS bigint)) AS c0, coalesce(try_cast(s1 AS bigint), try_cast(CASE WHEN s1 RLIKE '^\\s*(?:[+-]?\\d*(\\.\\d{0,0}0*)?)\\s*\\z' THEN try_cast(s1 AS decimal(38,0))
          WHEN s1 RLIKE '^\\s*(?:[+-]?(\\d+\\.?\\d*|\\.\\d+)[eE][+-]?\\d{1,3})\\s*\\z' AND CAST(try_cast(s1 AS decimal(38,0)) AS double) = try_cast(s1 AS double) AND (abs(try_cast(s1 AS double)) < 1E11D OR (abs(try_cast(s1 AS double)) <= 9007199254740992 AND abs(try_cast(s1 AS double)) < pow(10, length(regexp_replace(s1, '^[^1-9]+|[.]|[eE].*', ''))))) THEN try_cast(s1 AS decimal(38,0)) END AS bigint)) AS c1, s2 AS c2 FROM (SELECT * FROM (SELECT IF(get(cells, 0) = '', NULL, get(cells, 0)) AS s0, IF(get(cells, 1) = '', NULL, get(cells, 1)) AS s1, IF(get(cells, 2) = '', NULL, get(cells, 2)) AS s2, file,
          IF(NOT flawed AND size(cells) = 3 AND NOT IF((ascii(get(cells, 0)) IN (32, 65279, 34, 105, 73, 113, 81, 110, 78) AND lower(btrim(get(cells, 0), ' ﻿"')) IN ('id', 'qty', 'note')) OR (ascii(get(cells, 1)) IN (32, 65279, 34, 105, 73, 113, 81, 110, 78) AND lower(btrim(get(cells, 1), ' ﻿"')) IN ('id', 'qty', 'note')), size(array_remove(array_intersect(split(lower(regexp_replace(array_join(cells, '
        '), '(?m)^[ ﻿"]+|[ "]+$', '')), '
        '), array('id', 'qty', 'note')), '')) >= greatest(2, size(array_remove(split(lower(regexp_replace(array_join(cells, '
        '), '(?m)^[ ﻿"]+|[ "]+$', '')), '
        '), '')) / 2) AND NOT array_join(array_except(split(lower(regexp_replace(array_join(cells, '
        '), '(?m)^[ ﻿"]+|[ "]+$', '')), '
        '), array('id', 'qty', 'note')), '
        ') RLIKE '(?m)^[0-9 .,:/+-]+$', false), NULL, line) AS malformed FROM (SELECT * FROM (SELECT *, IF(contains(line, '"'), IF(line RLIKE '\\A(?:(?:[\\u0020\\u0009]*+\\u0022[^\\u0022\\u0022]*+(?:(?:\\u0022\\u0022)[^\\u0022\\u0022]*+)*+\\u0022[\\u0020\\u0009]*+|(?![\\u0020\\u0009]*+\\u0022)[^\\u002c\\r\\n]*+)(?:\\u002c(?:[\\u0020\\u0009]*+\\u0022[^\\u0022\\u0022]*+(?:(?:\\u0022\\u0022)[^\\u0022\\u0022]*+)*+\\u0022[\\u0020\\u0009]*+|(?![\\u0020\\u0009]*+\\u0022)[^\\u002c\\r\\n]*+))*+)\\z',
          transform(regexp_extract_all(concat(line, ','), '\\G(?:[\\u0020\\u0009]*+(?=\\u0022))?(\\u0022[^\\u0022\\u0022]*+(?:(?:\\u0022\\u0022)[^\\u0022\\u0022]*+)*+|[^\\u002c\\r\\n]*+)(?:\\u0022[\\u0020\\u0009]*+)?\\u002c', 1), cell -> IF(startswith(cell, '"'), replace(substring(cell, 2), '""', '"'), cell)), NULL), split(line, '\\,')) AS cells FROM view3) WHERE NOT coalesce(rtrim('
        ', array_join(split(lower(regexp_replace(array_join(cells, '
        '), '(?m)^[ ﻿"]+|[ "]+$', '')), '
        '), '
        ')) = rtrim('
        ', array_join(array('id', 'qty', 'note'), '
        ')), false)))) ))
        -- where view3 is
          -- counting totals0_: count_if((ascii(line) NOT BETWEEN 48 AND 57 AND line RLIKE '(?i)\\A(?:\\u0022? *+\\u0022?\\u002c)*+ *+\\u0022? *+(?:(?:grand |sub-? ?)?totals?|sum|summe|summa|gesamt(?:summe)?|insgesamt|totaal|totale|total g[eé]n[eé]ral|suma|razem) *+(?::|\\u0022?(?:\\u002c|\\z))')) AS n
            SELECT * FROM (SELECT * FROM (SELECT left(text, length(text) - length(ending)) AS line, flawed, file, folders, first FROM (SELECT file, first, any_value(folders) AS folders, any(flawed) AS flawed, max_by(ending, n) AS ending,
              array_join(sort_array(collect_list(struct(n, concat(line, ending) AS text))).text, '') AS text FROM (SELECT *, IF(min(IF(inside, NULL, n - start)) OVER (PARTITION BY file, start) < 100000, start, n) AS first FROM (SELECT *, max(IF(continues, NULL, n)) OVER (PARTITION BY file ORDER BY n ROWS UNBOUNDED PRECEDING) AS start FROM (SELECT *, lag(inside, 1, false) OVER (PARTITION BY file ORDER BY n) AND (stays OR closes) AS continues FROM (SELECT *, (coalesce(last(IF(opens = (stays OR (opens AND NOT closes)), int(opens) + flips, NULL), true) OVER (PARTITION BY file ORDER BY n ROWS UNBOUNDED PRECEDING), 0) + flips) % 2 = 1 AS inside FROM (SELECT *, count_if(opens AND closes) OVER (PARTITION BY file ORDER BY n ROWS UNBOUNDED PRECEDING) AS flips FROM (SELECT *, (contains(line, '"') AND line RLIKE '\\A(?:(?!(?!))(?:(?:[\\u0020\\u0009]*+\\u0022[^\\u0022\\u0022]*+(?:(?:\\u0022\\u0022)[^\\u0022\\u0022]*+)*+\\u0022[\\u0020\\u0009]*+|(?![\\u0020\\u0009]*+\\u0022)[^\\u002c\\r\\n]*+)\\u002c)*+[\\u0020\\u0009]*+\\u0022[^\\u0022\\u0022]*+(?:(?:\\u0022\\u0022)[^\\u0022\\u0022]*+)*+)\\z') AS opens, (contains(line, '"') AND concat('"', line) RLIKE '\\A(?:(?:[\\u0020\\u0009]*+\\u0022[^\\u0022\\u0022]*+(?:(?:\\u0022\\u0022)[^\\u0022\\u0022]*+)*+\\u0022[\\u0020\\u0009]*+|(?![\\u0020\\u0009]*+\\u0022)[^\\u002c\\r\\n]*+)(?:\\u002c(?:[\\u0020\\u0009]*+\\u0022[^\\u0022\\u0022]*+(?:(?:\\u0022\\u0022)[^\\u0022\\u0022]*+)*+\\u0022[\\u0020\\u0009]*+|(?![\\u0020\\u0009]*+\\u0022)[^\\u002c\\r\\n]*+))*+)\\z') AS closes,
              NOT contains(line, '"') OR (contains(line, '"') AND concat('"', line) RLIKE '\\A(?:(?!(?!))(?:(?:[\\u0020\\u0009]*+\\u0022[^\\u0022\\u0022]*+(?:(?:\\u0022\\u0022)[^\\u0022\\u0022]*+)*+\\u0022[\\u0020\\u0009]*+|(?![\\u0020\\u0009]*+\\u0022)[^\\u002c\\r\\n]*+)\\u002c)*+[\\u0020\\u0009]*+\\u0022[^\\u0022\\u0022]*+(?:(?:\\u0022\\u0022)[^\\u0022\\u0022]*+)*+)\\z') AS stays FROM (SELECT *, row_number() OVER (PARTITION BY file ORDER BY place) AS n FROM (SELECT replace(replace(ended, '
            '), '            ') AS line, IF(endswith(ended, '            
            '), '            
            ', IF(endswith(ended, '            '), '            ', '
            ')) AS ending, struct(block, id, nth) AS place,
              flawed AND contains(ended, '�') AS flawed, file, folders FROM (SELECT *, monotonically_increasing_id() AS id FROM (SELECT bytes, IF(startswith(decoded, '﻿'), substring(decoded, 2), decoded) AS text, NOT is_valid_utf8(bytes) AS flawed, file, folders, block FROM (SELECT *, make_valid_utf8(bytes) AS decoded FROM (SELECT * FROM view4 WHERE IF(array_contains(array(1009000000000045), stamp), true, raise_error(concat('[WEIR_SOURCE_CHANGED] A source file was replaced or removed after the load pinned it: ', file))))))) LATERAL VIEW posexplode(IF(contains(text, '            '), split(concat(text, '
            '), '(?<=            )(?!
            )'), array(concat(text, '
            ')))) AS nth, ended)) WHERE n > 1)))))) GROUP BY file, first) SORT BY file, first) WHERE NOT (ascii(line) NOT BETWEEN 48 AND 57 AND line RLIKE '\\A(?:(?:(?!)[^\\r\\n]*+|[\\u0020\\u0009]*+(?:\\u0022\\u0022[\\u0020\\u0009]*+)?(?:\\u002c[\\u0020\\u0009]*+(?:\\u0022\\u0022[\\u0020\\u0009]*+)?)*+\\u001a?))\\z'))
            -- where view4 is
              SELECT `_weir_bytes` AS bytes, array() AS folders, _metadata.file_block_start AS block, _metadata.file_path AS file, unix_millis(_metadata.file_modification_time) * 1009 + _metadata.file_size AS stamp -- from
                -- format: "text"
                -- paths: ["file:/data/quoted.csv"]
                -- schema: "`_weir_bytes` string"
                -- options: {"lineSep":"\n","encoding":"UTF-8"}
;

SELECT rule, sum(n) AS n FROM (SELECT m0, count(1) AS n FROM (SELECT /*+ COALESCE(1) */ * FROM view1) GROUP BY m0)
  LATERAL VIEW explode(concat(concat(filter(array(0, 1, 2, 3, 4, 5), (item, at) -> (m0 & get(array(1L,2L,4L,8L,16L,32L), at)) != 0)), IF((m0 & 63L) != 0, array(-1), IF(false, array(-2), array())), IF(false, array(-3), array()))) AS rule GROUP BY rule
-- where view1 is
  -- format: "parquet"
  -- paths: ["/data/work/scratch/weir_load/target-faults"]
  -- schema: "`position` bigint, `m0` bigint, `file` string, `malformed` string, `t0` string, `t1` string, `t2` string"
;

SELECT * FROM (SELECT rule, texts, row_number() OVER (PARTITION BY rule ORDER BY position) AS nth
  FROM (SELECT position, stack(1, 5, IF((m0 & 32L) != 0, array(left(t1, 200)), NULL)) AS (rule, texts) FROM (SELECT /*+ COALESCE(1) */ * FROM view1))
  WHERE texts IS NOT NULL) WHERE nth <= 3
-- where view1 is
  -- format: "parquet"
  -- paths: ["/data/work/scratch/weir_load/target-faults"]
  -- schema: "`position` bigint, `m0` bigint, `file` string, `malformed` string, `t0` string, `t1` string, `t2` string"
;

-- ==== writeDataset reject

SELECT path, length, modificationTime FROM view1
-- where view1 is
  -- format: "binaryFile"
  -- paths: ["file:/data/quoted.csv"]
  -- options: {"recursiveFileLookup":"true"}
;

-- write: "json"
-- path: "/data/out_reject"
-- mode: "append"
-- options: {"timestampFormat":"yyyy-MM-dd'T'HH:mm:ss.SSSSSSXXX","timestampNTZFormat":"yyyy-MM-dd'T'HH:mm:ss.SSSSSS"}
SELECT * FROM view1
-- where view1 is
  -- counting written: count_if(true) AS n
    SELECT t0 AS `id`, t1 AS `qty`, t2 AS `note`, url_decode(replace(file, '+', '%2B')) AS `_source_file`, malformed AS `_malformed_record`, 'pin' AS `_load_id`, concat('pin:', position) AS `_reject_id`, IF((m0 & 32L) != 0, concat(filter(from_json('[{"name":"qty.minimum","message":"\\"qty\\" is below 1","columns":["qty"],"function":"bound","run_time":"2026-03-01T12:00:00.000Z","run_id":"pin","rule_fingerprint":"614ed309a882c180abc87f5f01ac8198ae61f424891714844a1794de6d6db3ec","rule_set_fingerprint":"24ec6150e6b1a0ed64e494dc2eb45adcc5e96c314638ceafb9ad75f1fb8e270d","user_metadata":{}}]', 'array<struct<`name`: string, `message`: string, `columns`: array<string>, `filter`: string, `function`: string, `run_time`: timestamp, `run_id`: string, `user_metadata`: map<string, string>, `rule_fingerprint`: string, `rule_set_fingerprint`: string, `skipped`: boolean>>'), (item, at) -> (m0 & get(array(32L), at)) != 0)), NULL) AS `_errors`, CAST(NULL AS array<struct<`name`: string, `message`: string, `columns`: array<string>, `filter`: string, `function`: string, `run_time`: timestamp, `run_id`: string, `user_metadata`: map<string, string>, `rule_fingerprint`: string, `rule_set_fingerprint`: string, `skipped`: boolean>>) AS `_warnings` FROM (SELECT /*+ COALESCE(1) */ * FROM view2) WHERE (m0 & 63L) != 0
    -- where view2 is
      -- format: "parquet"
      -- paths: ["/data/work/scratch/weir_load/target-faults"]
      -- schema: "`position` bigint, `m0` bigint, `file` string, `malformed` string, `t0` string, `t1` string, `t2` string"
;

-- ==== writeDataset valid

SELECT path, length, modificationTime FROM view1
-- where view1 is
  -- format: "binaryFile"
  -- paths: ["file:/data/quoted.csv"]
  -- options: {"recursiveFileLookup":"true"}
;

-- write: "json"
-- path: "/data/out"
-- mode: "append"
-- options: {"timestampFormat":"yyyy-MM-dd'T'HH:mm:ss.SSSSSSXXX","timestampNTZFormat":"yyyy-MM-dd'T'HH:mm:ss.SSSSSS"}
SELECT * FROM view1
-- where view1 is
  -- counting written: count_if(true) AS n
    SELECT c0 AS `id`, c1 AS `qty`, c2 AS `note` FROM (SELECT *, IF(malformed IS NULL, ((IF(malformed IS NOT NULL, 1L, 0L) | (IF(malformed IS NOT NULL, 2L, 0L) | IF((c0 IS NULL AND IF(c0 IS NULL AND trim(s0) = '', NULL, s0) IS NOT NULL), 4L, 0L))) | (IF((c1 IS NULL AND IF(c1 IS NULL AND trim(s1) = '', NULL, s1) IS NOT NULL), 8L, 0L) | (IF(IF(c0 IS NULL AND trim(s0) = '', NULL, s0) IS NULL, 16L, 0L) | IF((c1 IS NOT NULL AND NOT coalesce(c1 >= 1, false)), 32L, 0L)))), IF(contains(malformed, '�'), 2L, 1L)) AS m0 FROM (SELECT *, monotonically_increasing_id() AS position, coalesce(try_cast(s0 AS bigint), try_cast(CASE WHEN s0 RLIKE '^\\s*(?:[+-]?\\d*(\\.\\d{0,0}0*)?)\\s*\\z' THEN try_cast(s0 AS decimal(38,0))
      WHEN s0 RLIKE '^\\s*(?:[+-]?(\\d+\\.?\\d*|\\.\\d+)[eE][+-]?\\d{1,3})\\s*\\z' AND CAST(try_cast(s0 AS decimal(38,0)) AS double) = try_cast(s0 AS double) AND (abs(try_cast(s0 AS double)) < 1E11D OR (abs(try_cast(s0 AS double)) <= 9007199254740992 AND abs(try_cast(s0 AS double)) < pow(10, length(regexp_replace(s0, '^[^1-9]+|[.]|[eE].*', ''))))) THEN try_cast(s0 AS decimal(38,0)) END AS bigint)) AS c0, coalesce(try_cast(s1 AS bigint), try_cast(CASE WHEN s1 RLIKE '^\\s*(?:[+-]?\\d*(\\.\\d{0,0}0*)?)\\s*\\z' THEN try_cast(s1 AS decimal(38,0))
      WHEN s1 RLIKE '^\\s*(?:[+-]?(\\d+\\.?\\d*|\\.\\d+)[eE][+-]?\\d{1,3})\\s*\\z' AND CAST(try_cast(s1 AS decimal(38,0)) AS double) = try_cast(s1 AS double) AND (abs(try_cast(s1 AS double)) < 1E11D OR (abs(try_cast(s1 AS double)) <= 9007199254740992 AND abs(try_cast(s1 AS double)) < pow(10, length(regexp_replace(s1, '^[^1-9]+|[.]|[eE].*', ''))))) THEN try_cast(s1 AS decimal(38,0)) END AS bigint)) AS c1, s2 AS c2 FROM (SELECT * FROM (SELECT IF(get(cells, 0) = '', NULL, get(cells, 0)) AS s0, IF(get(cells, 1) = '', NULL, get(cells, 1)) AS s1, IF(get(cells, 2) = '', NULL, get(cells, 2)) AS s2, file,
      IF(NOT flawed AND size(cells) = 3 AND NOT IF((ascii(get(cells, 0)) IN (32, 65279, 34, 105, 73, 113, 81, 110, 78) AND lower(btrim(get(cells, 0), ' ﻿"')) IN ('id', 'qty', 'note')) OR (ascii(get(cells, 1)) IN (32, 65279, 34, 105, 73, 113, 81, 110, 78) AND lower(btrim(get(cells, 1), ' ﻿"')) IN ('id', 'qty', 'note')), size(array_remove(array_intersect(split(lower(regexp_replace(array_join(cells, '
    '), '(?m)^[ ﻿"]+|[ "]+$', '')), '
    '), array('id', 'qty', 'note')), '')) >= greatest(2, size(array_remove(split(lower(regexp_replace(array_join(cells, '
    '), '(?m)^[ ﻿"]+|[ "]+$', '')), '
    '), '')) / 2) AND NOT array_join(array_except(split(lower(regexp_replace(array_join(cells, '
    '), '(?m)^[ ﻿"]+|[ "]+$', '')), '
    '), array('id', 'qty', 'note')), '
    ') RLIKE '(?m)^[0-9 .,:/+-]+$', false), NULL, line) AS malformed FROM (SELECT * FROM (SELECT *, IF(contains(line, '"'), IF(line RLIKE '\\A(?:(?:[\\u0020\\u0009]*+\\u0022[^\\u0022\\u0022]*+(?:(?:\\u0022\\u0022)[^\\u0022\\u0022]*+)*+\\u0022[\\u0020\\u0009]*+|(?![\\u0020\\u0009]*+\\u0022)[^\\u002c\\r\\n]*+)(?:\\u002c(?:[\\u0020\\u0009]*+\\u0022[^\\u0022\\u0022]*+(?:(?:\\u0022\\u0022)[^\\u0022\\u0022]*+)*+\\u0022[\\u0020\\u0009]*+|(?![\\u0020\\u0009]*+\\u0022)[^\\u002c\\r\\n]*+))*+)\\z',
      transform(regexp_extract_all(concat(line, ','), '\\G(?:[\\u0020\\u0009]*+(?=\\u0022))?(\\u0022[^\\u0022\\u0022]*+(?:(?:\\u0022\\u0022)[^\\u0022\\u0022]*+)*+|[^\\u002c\\r\\n]*+)(?:\\u0022[\\u0020\\u0009]*+)?\\u002c', 1), cell -> IF(startswith(cell, '"'), replace(substring(cell, 2), '""', '"'), cell)), NULL), split(line, '\\,')) AS cells FROM (SELECT * FROM (SELECT left(text, length(text) - length(ending)) AS line, flawed, file, folders, first FROM (SELECT file, first, any_value(folders) AS folders, any(flawed) AS flawed, max_by(ending, n) AS ending,
      array_join(sort_array(collect_list(struct(n, concat(line, ending) AS text))).text, '') AS text FROM (SELECT *, IF(min(IF(inside, NULL, n - start)) OVER (PARTITION BY file, start) < 100000, start, n) AS first FROM (SELECT *, max(IF(continues, NULL, n)) OVER (PARTITION BY file ORDER BY n ROWS UNBOUNDED PRECEDING) AS start FROM (SELECT *, lag(inside, 1, false) OVER (PARTITION BY file ORDER BY n) AND (stays OR closes) AS continues FROM (SELECT *, (coalesce(last(IF(opens = (stays OR (opens AND NOT closes)), int(opens) + flips, NULL), true) OVER (PARTITION BY file ORDER BY n ROWS UNBOUNDED PRECEDING), 0) + flips) % 2 = 1 AS inside FROM (SELECT *, count_if(opens AND closes) OVER (PARTITION BY file ORDER BY n ROWS UNBOUNDED PRECEDING) AS flips FROM (SELECT *, (contains(line, '"') AND line RLIKE '\\A(?:(?!(?!))(?:(?:[\\u0020\\u0009]*+\\u0022[^\\u0022\\u0022]*+(?:(?:\\u0022\\u0022)[^\\u0022\\u0022]*+)*+\\u0022[\\u0020\\u0009]*+|(?![\\u0020\\u0009]*+\\u0022)[^\\u002c\\r\\n]*+)\\u002c)*+[\\u0020\\u0009]*+\\u0022[^\\u0022\\u0022]*+(?:(?:\\u0022\\u0022)[^\\u0022\\u0022]*+)*+)\\z') AS opens, (contains(line, '"') AND concat('"', line) RLIKE '\\A(?:(?:[\\u0020\\u0009]*+\\u0022[^\\u0022\\u0022]*+(?:(?:\\u0022\\u0022)[^\\u0022\\u0022]*+)*+\\u0022[\\u0020\\u0009]*+|(?![\\u0020\\u0009]*+\\u0022)[^\\u002c\\r\\n]*+)(?:\\u002c(?:[\\u0020\\u0009]*+\\u0022[^\\u0022\\u0022]*+(?:(?:\\u0022\\u0022)[^\\u0022\\u0022]*+)*+\\u0022[\\u0020\\u0009]*+|(?![\\u0020\\u0009]*+\\u0022)[^\\u002c\\r\\n]*+))*+)\\z') AS closes,
      NOT contains(line, '"') OR (contains(line, '"') AND concat('"', line) RLIKE '\\A(?:(?!(?!))(?:(?:[\\u0020\\u0009]*+\\u0022[^\\u0022\\u0022]*+(?:(?:\\u0022\\u0022)[^\\u0022\\u0022]*+)*+\\u0022[\\u0020\\u0009]*+|(?![\\u0020\\u0009]*+\\u0022)[^\\u002c\\r\\n]*+)\\u002c)*+[\\u0020\\u0009]*+\\u0022[^\\u0022\\u0022]*+(?:(?:\\u0022\\u0022)[^\\u0022\\u0022]*+)*+)\\z') AS stays FROM (SELECT *, row_number() OVER (PARTITION BY file ORDER BY place) AS n FROM (SELECT replace(replace(ended, '
    '), '    ') AS line, IF(endswith(ended, '    
    '), '    
    ', IF(endswith(ended, '    '), '    ', '
    ')) AS ending, struct(block, id, nth) AS place,
      flawed AND contains(ended, '�') AS flawed, file, folders FROM (SELECT *, monotonically_increasing_id() AS id FROM (SELECT bytes, IF(startswith(decoded, '﻿'), substring(decoded, 2), decoded) AS text, NOT is_valid_utf8(bytes) AS flawed, file, folders, block FROM (SELECT *, make_valid_utf8(bytes) AS decoded FROM (SELECT * FROM view2 WHERE IF(array_contains(array(1009000000000045), stamp), true, raise_error(concat('[WEIR_SOURCE_CHANGED] A source file was replaced or removed after the load pinned it: ', file))))))) LATERAL VIEW posexplode(IF(contains(text, '    '), split(concat(text, '
    '), '(?<=    )(?!
    )'), array(concat(text, '
    ')))) AS nth, ended)) WHERE n > 1)))))) GROUP BY file, first) SORT BY file, first) WHERE NOT (ascii(line) NOT BETWEEN 48 AND 57 AND line RLIKE '\\A(?:(?:(?!)[^\\r\\n]*+|[\\u0020\\u0009]*+(?:\\u0022\\u0022[\\u0020\\u0009]*+)?(?:\\u002c[\\u0020\\u0009]*+(?:\\u0022\\u0022[\\u0020\\u0009]*+)?)*+\\u001a?))\\z'))) WHERE NOT coalesce(rtrim('
    ', array_join(split(lower(regexp_replace(array_join(cells, '
    '), '(?m)^[ ﻿"]+|[ "]+$', '')), '
    '), '
    ')) = rtrim('
    ', array_join(array('id', 'qty', 'note'), '
    ')), false)))) )) WHERE position >= 0 AND NOT ((m0 & 63L) != 0)
    -- where view2 is
      SELECT `_weir_bytes` AS bytes, array() AS folders, _metadata.file_block_start AS block, _metadata.file_path AS file, unix_millis(_metadata.file_modification_time) * 1009 + _metadata.file_size AS stamp -- from
        -- format: "text"
        -- paths: ["file:/data/quoted.csv"]
        -- schema: "`_weir_bytes` string"
        -- options: {"lineSep":"\n","encoding":"UTF-8"}
;

-- ==== recordActivity

CREATE DATABASE IF NOT EXISTS `weir_load` LOCATION '/data/work/scratch/weir_load'
;

DROP DATABASE IF EXISTS `weir_load` CASCADE
;

-- warn: 1 valid, 1 rejected
