/** The words of docs/reference/keys.md that are not in the schemas. */

export const OPENING = `# Keys

\`\`\`yaml
# orders.yaml
source: { path: orders.csv }
target: { contract: sales.orders@^1, path: lake/orders }
onViolation: { strategy: split, maxRejected: 5% }
\`\`\`

This page is generated from Weir's schemas. Your editor can show the same descriptions: start a file with
\`# yaml-language-server: $schema=node_modules/temporal-weir/schemas/load.json\`.

It has every key of a [load](#load), a [read](#read), a [stream](#stream), a [pipeline](#pipeline), a
[submission](#submission), the other workflows' requests, and [weir.config.yaml](#weirconfigyaml). A "map" has names of
your own as its keys. [Concepts](../concepts.md) explains the terms and abbreviations.`;

/** Each a heading, the path to an object in the schemas, and an introduction. The load has to be first. */
export const SECTIONS: [title: string, path: string, introduction: string][] = [
  ['load', 'load', 'The request of `weir load` and `governedLoad`. [Requests and results](requests.md) has its rules.'],
  [
    'source',
    'load.source',
    'Give one of `path`, `table`, `sql` and `snapshot`, or leave the place to the contract. `kafka` and `rate` take theirs from `options`. [Files](files.md#options) lists the options for CSV, JSON and XML.',
  ],
  [
    'target',
    'load.target',
    'Give `path` or `table`, or leave the place to the contract. See [Target](requests.md#target).',
  ],
  [
    'onViolation',
    'load.onViolation',
    'What faulty rows lead to. Give one `strategy` with its keys, or only its name: `split` is short for `{ strategy: split }`. See [Strategies](requests.md#strategies).',
  ],
  ['rejects', 'load.onViolation.rejects', 'Where a `split` writes its [rejects](requests.md#rejects).'],
  [
    'source.onViolation',
    'load.source.onViolation',
    "What errors against a source's own contract lead to. Give one `strategy` with its keys, or only its name. See [Governance](governance.md#read-strategies).",
  ],
  ['changes', 'load.target.changes', 'How a merge applies a [change feed](../guides/changes.md).'],
  ['locator', 'load.source.locator', 'Changes [where a source or target is found](locators.md#locators).'],
  ['input port', 'load.source.input', 'The port of a [data product](governance.md#data-products) that a source reads.'],
  ['output port', 'load.target.output', 'A port through which a data product offers its data.'],
  ['check table', 'load.checks', 'A Delta [table of checks](checks.md#a-table-of-checks).'],
  ['resultColumns', 'load.resultColumns', 'The columns that say why a row is faulty. The two names have to differ.'],
  ['metrics', 'load.metrics', 'The table for the summary metrics of [checks](checks.md).'],
  ['expectation', 'load.expectations', 'One entry of `expectations`.'],
  ['column', 'load.columns', 'One entry of `columns`.'],
  ['watch', 'load.watch', 'Finds [unusual loads](../guides/watch.md). `watch: true` takes all the defaults.'],
  ['steps', 'load.steps', 'See [Retries and time-outs](requests.md#retries-and-time-outs).'],
  [
    'read',
    'read',
    'The request of `governedRead`, which validates a source and writes no rows. It needs `source.contract`, `source.input` or `checks`.',
  ],
  ['stream', 'stream', 'The request of `weir stream` and `governedStream`. See [Streams](streams.md).'],
  [
    'intervention',
    'stream.intervention',
    'What a stream does about [batches with errors](streams.md#interventions). Give either `action` or `use`.',
  ],
  [
    'reprocess',
    'reprocess',
    'The request of `reprocessRejects`, which loads those rejects of an earlier run that pass.',
  ],
  ['profile', 'profile', 'The request of `profileDataset`. See [Profiles](profiles.md).'],
  ['pipeline', 'pipeline', 'The request of `weir pipeline` and `governedPipeline`. See [Pipelines](pipelines.md).'],
  ['asset', 'pipeline.assets', 'One table or view of a pipeline.'],
  ['asset.target', 'pipeline.assets.target', 'Where a table of a pipeline is stored.'],
  ['field', 'pipeline.assets.output', "One column of an asset's `output`, or of what it needs of one of its `inputs`."],
  ['schemaValidation', 'pipeline.schemaValidation', 'See [Schema contracts](pipelines.md#schema-contracts).'],
  [
    'submission',
    'submission',
    'The request of `weir submit` and `validateSubmission`. See [Submissions](submissions.md).',
  ],
  [
    'metadata',
    'submission.metadata',
    'The details of a submission, which its error report shows. Other keys are ignored.',
  ],
  ['publish', 'submission.publish', 'The load of one entity of a submission.'],
  ['sweep', 'sweep', 'The request of `sweepSubmissions`, which validates every submission in a folder.'],
  [
    'reset',
    'reset',
    'The request of `resetLedger`, which says [where a stream or an incremental load goes on](../guides/recovery.md#reset). It needs `from`, `files`, `restored` or `held`.',
  ],
  ['undo', 'undo', 'The request of `undoLoad`, which [takes a load back](../guides/undo.md).'],
  [
    'maintain',
    'maintain',
    '`maintainDataset` [compacts and vacuums](../guides/maintain.md) the tables of a [load](#load) or a [stream](#stream). It takes that request, with one more key.',
  ],
  [
    'weir.config.yaml',
    'config',
    'The [settings](deployment.md#settings) of the worker and the commands. An environment variable wins over the file. `{ env: VARIABLE }` and `{ file: PATH }` say where a secret is kept.',
  ],
  ['temporal', 'config.temporal', 'The connection to Temporal.'],
  ['databricks', 'config.databricks', 'The connection to [Databricks](platforms.md#databricks).'],
  ['openLineage', 'config.openLineage', 'See [Publication modes](stores.md#publication-modes).'],
  [
    'alert receiver',
    'config.alerts',
    'One entry of `alerts`. Give one `type` with its keys; `on` and `datasets` go with any. See [Alerts](../guides/alerts.md).',
  ],
  ['log', 'config.log', 'See [Logs and metrics](monitoring.md#logs-and-metrics).'],
];
