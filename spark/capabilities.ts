import { refusal } from './errors.js';
import { literal, type Sql, sql } from './sql.js';

/** What a server is and can do. It is asked once for a channel. */
export interface Capabilities {
  /** Such as `4.0.4`. */
  version: string;
  /** Whether it can work out the schema of XML in a column, and not only of XML in files. */
  infersXml: boolean;
  /** Whether it is later than every release that Delta is known to run on. */
  isUntried: boolean;
  /** Those that some session has asked for in vain. */
  refusedSettings: ReadonlySet<string>;
  /** What becomes of `${…}` in SQL: it stays text, it does once escaped, or nothing keeps it from being expanded. */
  variables: 'text' | 'escapable' | 'expanded';
}

/** Settings whose refusal some other module works around. */
export const SETTING = {
  substitute: 'spark.sql.variable.substitute',
  caseSensitive: 'spark.sql.caseSensitive',
  charsets: 'spark.sql.legacy.javaCharsets',
  codingErrors: 'spark.sql.legacy.codingErrorAction',
  missingFiles: 'spark.sql.files.ignoreMissingFiles',
  corruptFiles: 'spark.sql.files.ignoreCorruptFiles',
  overwriteMode: 'spark.sql.sources.partitionOverwriteMode',
  partitionTypes: 'spark.sql.sources.partitionColumnTypeInference.enabled',
  txnAppId: 'spark.databricks.delta.write.txnAppId',
  txnVersion: 'spark.databricks.delta.write.txnVersion',
  commitMark: 'spark.databricks.delta.commitInfo.userMetadata',
} as const;

/** Speed and the size of files depend on these, and no result does. */
const TUNING =
  /\.(parallelPartitionDiscovery|constraintPropagation|codegen|autoCompact|snapshotPartitions|outputTimestampType)\b/;

/** A refused setting does no harm where the server behaves as if it were set. Each of these is true there. */
const BEHAVIOURS: Record<string, Sql> = {
  [SETTING.caseSensitive]: sql`(SELECT A FROM (SELECT true AS a))`,
  'spark.sql.parser.escapedStringLiterals': sql`length('\\\\') = 1`,
  'spark.sql.timestampType': sql`typeof(CAST(NULL AS timestamp)) = 'timestamp'`,
  'spark.sql.legacy.sizeOfNull': sql`size(CAST(NULL AS array<int>)) <=> -1`,
};

/** Spark expands text in one pass, and a variable that nobody has set to nothing. So this comes out as `${`. */
export const escapeVariables = (text: string): string => text.replaceAll('${', () => `$\${weir.nothing}{`);

/** How the checks below reach the server. */
export interface Probe {
  server: string;
  readVersion(): Promise<string>;
  /** The value of an expression that is sent as it is. Undefined if the server refuses it. */
  evaluate(expression: Sql): Promise<unknown>;
}

export async function readCapabilities(probe: Probe, refusedSettings: ReadonlySet<string>): Promise<Capabilities> {
  const version = await probe.readVersion();
  const [major = 0, minor = 0] = version.split('.').map((part) => Number.parseInt(part, 10));
  if (!(major >= 4))
    throw refusal(
      `The server at ${probe.server} is Spark ${version || 'of no known version'}, and Weir needs 4.0 or later. On Databricks that is the runtime 17 or later.`,
    );
  const variables = refusedSettings.has(SETTING.substitute) ? await tryVariables(probe) : 'text';
  return { version, infersXml: major > 4 || minor >= 2, isUntried: major > 4 || minor > 2, refusedSettings, variables };
}

async function tryVariables({ evaluate }: Probe): Promise<Capabilities['variables']> {
  const text = `\${spark.sql.ansi.enabled}\${env:PATH}\${x}`;
  if ((await evaluate(literal(text))) === text) return 'text';
  return (await evaluate(literal(escapeVariables(text)))) === text ? 'escapable' : 'expanded';
}

/** Fails unless results are the same without the setting. One that is listed nowhere here is needed. */
export async function checkRefusal({ server, evaluate }: Probe, setting: string): Promise<void> {
  const behaviour = BEHAVIOURS[setting];
  const isHarmless = behaviour
    ? (await evaluate(behaviour)) === true
    : TUNING.test(setting) || Object.values<string>(SETTING).includes(setting);
  if (!isHarmless)
    throw refusal(
      `The server at ${server} refuses the setting ${setting}, on which results depend. Allow it, or use other compute.`,
    );
}
