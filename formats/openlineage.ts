import { plainPath } from '../model/paths.js';
import { BROKERS } from '../model/request/endpoints.js';
import type { Options } from '../model/request/request.js';
import type { Report } from '../model/result/result.js';
import type { Outcome } from '../model/run/run.js';

const SPEC = 'https://openlineage.io/spec';
const CORE = `${SPEC}/2-0-2/OpenLineage.json#/$defs`;
const PRODUCER = 'pkg:npm/temporal-weir';

const facet = (name: string, version: string, body: object): object => ({
  _producer: PRODUCER,
  _schemaURL: `${SPEC}/facets/${version}/${name}.json#/$defs/${name}`,
  ...body,
});

export interface LineageDataset {
  path?: string;
  table?: string;
  format?: string;
  options: Options;
  version?: string;
  fields?: { name: string; type: string }[];
  rows?: number;
}

export interface LineageRun {
  runId: string;
  /** The job's. */
  namespace: string;
  name: string;
  isStreaming: boolean;
  input: LineageDataset;
  outputs: LineageDataset[];
  /** Goes into a facet of Weir's own. */
  details: object;
}

/** By OpenLineage's naming conventions, and without any credentials that a URL has. */
function idOf({ path, table, format, options }: LineageDataset, run: LineageRun): { namespace: string; name: string } {
  if (format === 'kafka')
    return {
      namespace: `kafka://${typeof options[BROKERS] === 'string' ? options[BROKERS].split(',')[0] : ''}`,
      name: table ?? String(options.subscribe ?? options.subscribePattern ?? options.assign),
    };
  const [, scheme, host, rest = ''] =
    /^(?:jdbc:)?([a-z][\w+.-]*):\/\/(?:[^/]*(?<=:[^/]*)@)?([^/?;]+)\/?([^?;]*)/i.exec(path ?? String(options.url)) ??
    [];
  const namespace = `${scheme?.replace(/^s3.$/, 's3').replace('postgresql', 'postgres')}://${host}`;
  if (path !== undefined) return scheme ? { namespace, name: rest } : { namespace: 'file', name: plainPath(path) };
  if (table === undefined) return { namespace: run.namespace, name: `${run.name}.source` };
  return scheme
    ? { namespace, name: [rest, table].filter(Boolean).join('.') }
    : { namespace: format === 'jdbc' ? 'jdbc' : 'spark', name: table };
}

const datasetOf = (dataset: LineageDataset, run: LineageRun): object => ({
  ...idOf(dataset, run),
  facets: {
    schema: dataset.fields && facet('SchemaDatasetFacet', '1-2-0', { fields: dataset.fields }),
    version:
      dataset.version === undefined
        ? undefined
        : facet('DatasetVersionDatasetFacet', '1-0-1', { datasetVersion: dataset.version }),
  },
});

const assertionsOf = ({ findings = [], passed = [] }: Partial<Report> = {}): object[] => [
  ...findings.map(({ rule, column, severity }) => ({
    assertion: rule,
    success: false,
    column,
    severity: severity === 'error' ? severity : 'warn',
  })),
  ...passed.map((rule) => ({ assertion: rule, success: true })),
];

/** The event that starts a run or, with its outcome, ends it. */
export function runEvent(run: LineageRun, eventTime: string, outcome?: Outcome): object {
  const { runId, namespace, name, input, outputs, details } = run;
  const hasFailed = outcome && outcome.status !== 'ok' && outcome.status !== 'warn';
  const source = outcome?.source?.status === 'block' ? undefined : outcome?.source;
  const inputFacets = outcome?.rows && {
    dataQualityMetrics: facet('DataQualityMetricsInputDatasetFacet', '1-0-3', {
      rowCount: (source?.rows ?? outcome.rows).read,
      columnMetrics: {},
    }),
    dataQualityAssertions: facet('DataQualityAssertionsDatasetFacet', '1-1-0', {
      assertions: [...assertionsOf(source), ...assertionsOf(outcome)],
    }),
  };
  return {
    eventType: outcome ? (hasFailed ? 'FAIL' : 'COMPLETE') : 'START',
    eventTime,
    producer: PRODUCER,
    schemaURL: `${CORE}/RunEvent`,
    run: {
      runId,
      facets: {
        weir_run: {
          _producer: PRODUCER,
          _schemaURL: `${CORE}/RunFacet`,
          ...details,
          status: outcome?.status,
          rows: outcome?.rows,
        },
        errorMessage: hasFailed
          ? facet('ErrorMessageRunFacet', '1-0-1', { message: outcome.reason ?? '', programmingLanguage: 'TypeScript' })
          : undefined,
      },
    },
    job: {
      namespace,
      name,
      facets: {
        jobType: facet('JobTypeJobFacet', '2-0-4', {
          processingType: run.isStreaming ? 'STREAMING' : 'BATCH',
          integration: 'WEIR',
          jobType: 'JOB',
        }),
      },
    },
    inputs: [{ ...datasetOf(input, run), inputFacets }],
    outputs: outputs.map((output) => ({
      ...datasetOf(output, run),
      outputFacets:
        output.rows === undefined
          ? undefined
          : { outputStatistics: facet('OutputStatisticsOutputDatasetFacet', '1-0-2', { rowCount: output.rows }) },
    })),
  };
}
