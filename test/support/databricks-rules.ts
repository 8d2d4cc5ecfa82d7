// What Databricks refuses, by its pages "Serverless compute limitations", "Set Spark configuration properties",
// "Row filters and column masks" and "CREATE SCHEMA". The wording of the errors, and their gRPC statuses, are approximate.
import { fromBinary } from '@bufbuild/protobuf';
import { ExecutePlanRequestSchema } from '../../spark/generated/connect_pb.js';
import { exception } from './spark-faults.js';
import { FRAME_HEADER, field, fieldsOf, framed, textAt, valuesAt, withFields } from './wire.js';

const SERVERLESS_SETTINGS = [
  'spark.databricks.execution.timeout',
  'spark.sql.ansi.enabled',
  'spark.sql.files.maxPartitionBytes',
  'spark.sql.legacy.timeParserPolicy',
  'spark.sql.session.timeZone',
  'spark.sql.shuffle.partitions',
];
const SERVERLESS_WRITES =
  'csv, json, avro, delta, kafka, parquet, orc, text, unity_catalog, binaryFile, xml, excel, simplescan, iceberg, file, mysql, postgresql, sqlserver, snowflake, redshift';

const isAllowed = (key) => SERVERLESS_SETTINGS.includes(key);
const unavailable = (key) => `Configuration ${key} is not available.`;
const refuseSetting = (key) =>
  exception(unavailable(key), { errorClass: 'CONFIG_NOT_AVAILABLE.WITHOUT_SUGGESTION', sqlState: '42K0I' });

/** Field numbers: of ConfigRequest, of its Operation, of Set, and of ConfigResponse. */
const [OPERATION, SET, GET_WITH_DEFAULT, GET_ALL, IS_MODIFIABLE, SILENT, PAIRS, WARNINGS] = [3, 1, 3, 5, 7, 2, 2, 3];

/** Holds a Config call to the settings that serverless compute has. */
export function limitSettings(call) {
  const request = call.body.subarray(FRAME_HEADER);
  const [{ number: kind, value: operation }] = fieldsOf(valuesAt(request, OPERATION)[0]);
  const allowedPair = (pair) => (isAllowed(textAt(pair, 1)) ? pair : undefined);
  if (kind === IS_MODIFIABLE) return;
  if (kind === GET_ALL) return void call.rewrites.push((reply) => withFields(reply, PAIRS, allowedPair));

  const keyOf = (entry) => (kind === SET || kind === GET_WITH_DEFAULT ? textAt(entry, 1) : entry.toString());
  const refused = valuesAt(operation, 1).filter((entry) => !isAllowed(keyOf(entry)));
  if (!refused.length) return;
  if (kind !== SET || !valuesAt(operation, SILENT)[0]?.[0]) return refuseSetting(keyOf(refused[0]));

  call.body = framed(withFields(request, OPERATION, () => field(SET, withFields(operation, 1, allowedPair))));
  const warnings = refused.map((pair) => {
    const cause = `[CONFIG_NOT_AVAILABLE.WITHOUT_SUGGESTION] ${unavailable(keyOf(pair))} SQLSTATE: 42K0I`;
    return field(WARNINGS, `Failed to set ${keyOf(pair)} to Some(${textAt(pair, 2)}) due to ${cause}`);
  });
  call.rewrites.push((reply) => Buffer.concat([reply, ...warnings]));
}

/** Every message in a plan, at any depth. */
const messagesIn = (value) =>
  value && typeof value === 'object' && !ArrayBuffer.isView(value)
    ? [value, ...Object.values(value).flatMap(messagesIn)]
    : [];

/** SQL in lower case, without its literals and backticks. */
const bare = (text) =>
  text
    .replace(/`((?:[^`]|``)*)`|'(?:[^'\\]|\\.)*'/gs, (_, name) => name ?? "''")
    .trim()
    .toLowerCase();

function partsOf(call) {
  const messages = messagesIn(fromBinary(ExecutePlanRequestSchema, call.body.subarray(FRAME_HEADER)).plan);
  const all = (type) => messages.filter(({ $typeName }) => $typeName === `spark.connect.${type}`);
  const statements = all('SQL').map(({ query }) => query);
  const texts = [...statements, ...all('Expression.ExpressionString').map(({ expression }) => expression)].map(bare);
  return { all, statements, match: (pattern) => texts.map((text) => pattern.exec(text)).find(Boolean) };
}

const notInUnityCatalog = (command) =>
  exception(`The command(s): ${command} are not supported in Unity Catalog.`, {
    errorClass: 'UC_COMMAND_NOT_SUPPORTED.WITHOUT_RECOMMENDATION',
    sqlState: '0AKUC',
  });

/** Why Unity Catalog refuses an ExecutePlan call, if it does. `filtered` and `foreign` hold tables' own names. */
export function refuseInUnityCatalog(call, { filtered, foreign }) {
  const { all, match } = partsOf(call);
  if (match(/^create\s+(database|schema)\b.*(?<!managed)\slocation\s/s))
    return exception('CREATE SCHEMA in Unity Catalog must use MANAGED LOCATION, not LOCATION');
  const [, banned] = match(/\b(input_file_name|java_method|reflect|try_reflect)\s*\(/) ?? [];
  if (banned) return notInUnityCatalog(banned);

  const travels = (table) =>
    match(new RegExp(`\\b${table}(@|\\s+(for\\s+)?(system_)?(version|time|timestamp)\\s+as\\s+of\\b)`)) ||
    all('Read.NamedTable').some(
      ({ unparsedIdentifier, options }) =>
        bare(unparsedIdentifier).split('.').at(-1) === table && Object.keys(options).some((key) => /asof$/i.test(key)),
    );
  const guarded = [...filtered].find(travels);
  if (guarded)
    return exception(`Row level security policies for ${guarded} are not supported: Time travel is not supported.`, {
      errorClass: 'ROW_LEVEL_SECURITY_FEATURE_NOT_SUPPORTED.TIME_TRAVEL',
      sqlState: '0A000',
    });
  for (const table of foreign) {
    const [, , what] = match(new RegExp(`^desc(ribe)?\\s+(history|detail)\\s+(\\w+\\.)*${table}\\b`)) ?? [];
    if (what) return notInUnityCatalog(`DESCRIBE ${what.toUpperCase()} on a foreign table`);
    if (travels(table)) return notInUnityCatalog('Time travel on a foreign table');
  }
}

/** `available_now` and `once` in WriteStreamOperationStart. */
const hasFiniteTrigger = (start) => start.once || start.availableNow || start.$unknown?.some(({ no }) => no === 6);

/** Why serverless compute refuses an ExecutePlan call, if it does. */
export function refuseOnServerless(call) {
  const { all, statements, match } = partsOf(call);
  const setting = statements.map((text) => /^\s*(?:re)?set\s+`?(\w+\.[\w.]+)/i.exec(text)?.[1]).find(Boolean);
  if (setting && !isAllowed(setting)) return refuseSetting(setting);

  const [feature] = match(/\bglobal\s+temp(orary)?\s+view\b|^((un)?cache|refresh)\s+table\b|^clear\s+cache\b/) ?? [];
  if (feature)
    return exception(`${feature.toUpperCase()} is not supported on serverless compute.`, {
      errorClass: 'NOT_SUPPORTED_WITH_SERVERLESS',
      sqlState: '0A000',
    });

  const formats = [
    ...all('WriteOperation').map(({ source = 'delta' }) => source),
    ...all('WriteStreamOperationStart').map(({ format }) => format),
  ];
  if (formats.some((format) => !SERVERLESS_WRITES.split(', ').includes(format)))
    return exception(
      `The input query contains unsupported data source(s). Only ${SERVERLESS_WRITES} data sources are allowed to run DML on serverless compute.`,
      { errorClass: 'UNSUPPORTED_DATA_SOURCE_WRITE', sqlState: '0A000' },
    );
  if (!all('WriteStreamOperationStart').every(hasFiniteTrigger))
    return exception(
      'Trigger type ProcessingTime is not supported for this cluster type. Use a different trigger type e.g. AvailableNow, Once.',
      { errorClass: 'INFINITE_STREAMING_TRIGGER_NOT_SUPPORTED', sqlState: '0A000' },
    );
}
