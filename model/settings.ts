import { z } from 'zod';
import { receivers } from './alerts/receivers.js';
import { pipelineContext, publicationMode } from './request/governance-keys.js';
import { storedSecret, text } from './request/options.js';

export const LOG_LEVELS = ['debug', 'info', 'warn', 'error'] as const;
export const LOG_FORMATS = ['json', 'text'] as const;

/** `weir.config.yaml`. */
export const settingsFile = z
  .strictObject({
    temporal: z
      .strictObject({
        address: text.describe('The host and port of the Temporal server. Variable: `TEMPORAL_ADDRESS`.'),
        namespace: text.describe('The Temporal namespace. Variable: `TEMPORAL_NAMESPACE`.'),
        apiKey: storedSecret.describe(
          'An API key, as for Temporal Cloud, which turns TLS on. One in a file can be replaced at any time. Variable: `TEMPORAL_API_KEY`.',
        ),
        tls: z.boolean().describe('Whether to connect over TLS. Variable: `TEMPORAL_TLS`.'),
        cert: text.describe(
          'The file of the client certificate, for mutual TLS. Variable: `TEMPORAL_TLS_CLIENT_CERT_PATH`.',
        ),
        key: text.describe("The file of that certificate's private key. Variable: `TEMPORAL_TLS_CLIENT_KEY_PATH`."),
        ca: text.describe(
          "The file of the certificate authority that signed the server's certificate. Variable: `TEMPORAL_TLS_SERVER_CA_CERT_PATH`.",
        ),
        serverName: text.describe(
          "The name to expect in the server's certificate, if not its host. Variable: `TEMPORAL_TLS_SERVER_NAME`.",
        ),
      })
      .partial()
      .describe("How to connect to Temporal. The Temporal CLI's variables and profiles work too."),
    taskQueue: text.describe(
      'The Temporal task queue that the worker polls and the commands send to. Variable: `WEIR_TASK_QUEUE`. Default: `weir`.',
    ),
    spark: z
      .union([text, storedSecret], 'must be an address, { env: VARIABLE } or { file: PATH }')
      .describe(
        'The address of Spark Connect, such as `sc://spark.internal:15002`. Variable: `SPARK_REMOTE`. Default: Databricks if it is set up, else a local Spark.',
      ),
    sparkTokenFile: text.describe(
      'A file with a bearer token for Spark. It is read at each call, so the token can be rotated. Variable: `WEIR_SPARK_TOKEN_FILE`.',
    ),
    databricks: z
      .strictObject({
        host: text.describe('The host name or URL of the workspace. Variable: `DATABRICKS_HOST`.'),
        clusterId: text.describe(
          'The cluster to run on. Variable: `DATABRICKS_CLUSTER_ID`. Default: serverless compute.',
        ),
        clientId: text.describe('The OAuth client id of a service principal. Variable: `DATABRICKS_CLIENT_ID`.'),
        clientSecret: storedSecret.describe(
          'The OAuth secret of that service principal. Variable: `DATABRICKS_CLIENT_SECRET`.',
        ),
        token: storedSecret.describe(
          'An access token, in place of a client id and secret. Variable: `DATABRICKS_TOKEN`.',
        ),
      })
      .partial()
      .describe('The Databricks workspace to run on, and how to sign in to it.'),
    sparkVersion: z
      .string('must be in quotes, such as "4.0"')
      .describe(
        'The release of the local Spark that Weir starts, in quotes: `"4.0"`, `"4.1"` or `"4.2"`. Variable: `WEIR_SPARK_VERSION`. Default: 4.2, or 4.1 for `weir dev` and Iceberg.',
      ),
    root: text.describe(
      "The folder at which the worker's relative paths start. Variable: `WEIR_ROOT`. Default: the working folder.",
    ),
    catalogue: text.describe(
      'The folder of contracts and data products, or the URL of a dc43 service. Variable: `WEIR_CATALOGUE`. Default: `contracts`.',
    ),
    catalogueToken: storedSecret.describe('The token for that dc43 service. Variable: `WEIR_CATALOGUE_TOKEN`.'),
    state: text.describe(
      'The folder for the state and logs of the local servers. Variable: `WEIR_STATE`. Default: `.weir`.',
    ),
    store: z
      .union([text, storedSecret], 'must be a file, a URL, { env: VARIABLE } or { file: PATH }')
      .describe(
        'The governance store, which keeps load ids and the history of runs: a SQLite file or a PostgreSQL URL. Variable: `WEIR_STORE`. Default: `governance.db` in `state`.',
      ),
    work: text.describe(
      'A folder or URI for scratch data. Spark has to reach it, and the worker need not. Variable: `WEIR_WORK`. Default: `work` in `state`.',
    ),
    publicationMode: publicationMode.describe(
      'Where runs are published, unless their request says. Variable: `WEIR_PUBLICATION_MODE`, with commas between the modes. Default: `store`.',
    ),
    pipelineContext: pipelineContext.describe(
      "A name, or keys of your own, to record with every run. A request's own keys win. Variable: `WEIR_PIPELINE_CONTEXT`, as a name or JSON.",
    ),
    openLineage: z
      .strictObject({
        url: text.describe('The URL of the OpenLineage server. Variable: `OPENLINEAGE_URL`.'),
        endpoint: text.describe(
          'The path on that server to which events are posted. Variable: `OPENLINEAGE_ENDPOINT`. Default: `api/v1/lineage`.',
        ),
        apiKey: storedSecret.describe('The API key for that server. Variable: `OPENLINEAGE_API_KEY`.'),
        namespace: text.describe(
          'The namespace of the jobs in the events. Variable: `OPENLINEAGE_NAMESPACE`. Default: `weir`.',
        ),
      })
      .partial()
      .describe('Where lineage events are sent under the publication mode `openLineage`.'),
    alerts: receivers.describe(
      'The receivers of alerts, by names of your own: Slack, Teams, PagerDuty, e-mail or a webhook. Variable: `WEIR_ALERTS`, as JSON.',
    ),
    secrets: z
      .record(z.string(), storedSecret)
      .describe('The secrets that requests can use as `{ secret: NAME }`, by name. Variable: `WEIR_SECRET_<NAME>`.'),
    variables: z
      .record(z.string(), z.union([z.string(), z.number(), z.boolean()], 'must be text'))
      .describe(`The values of \`\${NAME}\` in contracts, where a request gives none. Variable: \`WEIR_VAR_<NAME>\`.`),
    searchAttributes: z
      .boolean()
      .describe(
        'Sets the search attributes `WeirDataset`, `WeirContract` and `WeirStatus` on workflows. The namespace needs them first. Variable: `WEIR_SEARCH_ATTRIBUTES`. Default: `false`.',
      ),
    concurrency: z
      .int()
      .min(1)
      .describe(
        'How many steps a worker runs at once. Each running stream takes up one. Variable: `WEIR_CONCURRENCY`. Default: `100`.',
      ),
    log: z
      .strictObject({
        level: z
          .enum(LOG_LEVELS)
          .describe('The lowest level that is logged. Variable: `WEIR_LOG_LEVEL`. Default: `info`.'),
        format: z
          .enum(LOG_FORMATS)
          .describe(
            'The format of each line. Variable: `WEIR_LOG_FORMAT`. Default: `text` on a terminal, else `json`.',
          ),
      })
      .partial()
      .describe("The level and format of the worker's log, which goes to standard error."),
    metrics: text.describe(
      'The host and port at which the worker serves `/metrics` for Prometheus, such as `127.0.0.1:9464`. Variable: `WEIR_METRICS`.',
    ),
    extensions: text.describe(
      'A JavaScript module with code of your own. It can export `strategies`, `locators`, `checkFunctions`, `interventions`, `sparkHeaders`, `removeFolder` and `payloadCodecs`. Variable: `WEIR_EXTENSIONS`.',
    ),
  })
  .partial();
