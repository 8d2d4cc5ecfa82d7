-- ==== resolveContract

-- ==== locateDataset

SET spark.sql.ansi.enabled = true;
SET spark.sql.caseSensitive = false;
SET spark.sql.session.timeZone = UTC;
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

SELECT java_method('org.apache.spark.sql.delta.DeltaOptions', 'TXN_APP_ID') AS name
;

SELECT 1
;

-- write: "delta"
-- path: "/data/work/scratch/weir_load/trial-4f4ea259-efd0-46a8-9a77-6a0a4d6a953b"
-- mode: "append"
-- options: {"txnAppId":"4f4ea259-efd0-46a8-9a77-6a0a4d6a953b","txnVersion":"0"}
SELECT 1 AS n
;

-- FAILED: Spark was never asked this. See the top of sql.test.ts.
