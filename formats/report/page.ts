import { describeContract } from '../../model/contract/contract.js';
import {
  type Finding,
  hasLanded,
  isPublished,
  type Output,
  type Report,
  type Sample,
  versionLabel,
} from '../../model/result/result.js';
import type { RunReport, RunSummary } from '../../model/result/run-report.js';
import { count, grouped } from '../../model/text.js';
import { timeOf } from '../../model/time.js';
import { bar, columnChart, graph, percent, placeInTime, WORDS } from './charts.js';
import { type Html, html } from './html.js';
import { card, htmlTable, page } from './shell.js';

function samplesTable(samples: Sample[]): Html | false {
  const names = [...new Set(samples.flatMap(Object.keys))];
  const distinct = new Map(samples.map((sample) => [JSON.stringify(sample), sample]));
  const rows = [...distinct.values()].map((sample, at) => [
    html`<span class="soft">${at ? '' : 'For example'}</span>`,
    ...names.map((name) => sample[name] ?? html`<i class="soft">empty</i>`),
  ]);
  return names.length > 0 && htmlTable(['', ...names], rows);
}

function broken({ rule, severity, failedRows, message, samples }: Finding, read: number, most: number): Html {
  const extent = failedRows
    ? `${count(failedRows, 'row')}${read >= failedRows ? ` (${percent(failedRows, read)})` : ''}`
    : 'the data as a whole';
  return html`<article><p>${message}</p>${bar(extent, most, [[severity, failedRows || most]])}
    <small><span class="toned ${severity}">${severity === 'error' ? 'Error' : 'Warning'}</span> in ${extent} · ${rule}</small>
    ${samplesTable(samples)}</article>`;
}

const folded = (title: string, items: Html[]): Html | false =>
  items.length > 0 && html`<details><summary>${title}</summary>${items}</details>`;

/** The broken rules, the worst first, and below them those that hold or were not checked. */
function ruleList(
  { findings = [], passed = [], notEnforced = [], rows }: Partial<Report>,
  faults: ReadonlyMap<string, string>,
): Html {
  const most = Math.max(1, ...findings.map(({ failedRows }) => failedRows));
  const weight = ({ severity, failedRows }: Finding): number =>
    (failedRows || most + 1) + (severity === 'error' ? 2 * most : 0);
  const held = passed.map((rule) => {
    const fault = faults.get(rule);
    return html`<article><p>${fault ? `No row where ${fault}.` : rule}</p>${bar('no row', 1, [])}${fault && html`<small>${rule}</small>`}</article>`;
  });
  return html`${findings.toSorted((a, b) => weight(b) - weight(a)).map((finding) => broken(finding, rows?.read ?? 0, most))}
    ${findings.length === 0 && html`<p>No rule is broken.</p>`}
    ${folded(`${count(passed.length, 'rule holds', 'rules hold')}`, held)}
    ${folded(
      `${count(notEnforced.length, 'rule was', 'rules were')} not checked`,
      notEnforced.map(({ rule, reason }) => html`<article>${rule}: ${reason}</article>`),
    )}`;
}

/** The verdict in the words of somebody who has not seen the request. */
function story({ kind, status, rows, outputs = [], assets }: RunSummary): string {
  if (assets)
    return `${grouped(assets.filter(hasLanded).length)} of ${count(assets.length, 'table or view', 'tables and views')} were made.`;
  if (!rows) return 'The run ended before its rows were validated.';
  const faults = rows.rejected
    ? `${grouped(rows.rejected)} of ${count(rows.read, 'row')} ${rows.rejected === 1 ? 'is' : 'are'} faulty.`
    : `${count(rows.read, 'row was', 'rows were')} read, and none is faulty.`;
  if (kind === 'read') return `${faults} The data was only checked, and stays where it is.`;
  if (kind === 'submission') return `${faults}${status === 'block' ? ' The file was not accepted.' : ''}`;
  if (!outputs.some(isPublished)) return `${faults} Nothing was published.`;
  if (!rows.rejected) return `${faults} All were published.`;
  return `${faults} ${outputs.some(({ role }) => role === 'all') ? 'All rows were published, the faulty ones too.' : 'The good rows were published, and the faulty ones were set aside with their reasons.'}`;
}

const ROLES: Record<Output['role'], string> = {
  valid: 'good ',
  reject: 'faulty ',
  all: '',
  released: 'mended ',
  events: 'event ',
};

function rowsPart({ rows, changes, undone, outputs = [], faultyFiles = [] }: RunSummary): Html | undefined {
  if (!rows) return undefined;
  const { read, valid, rejected, warned } = rows;
  const figure = (tone: string, n: number, label: string): Html =>
    html`<div class="${tone}"><b>${grouped(n)}</b>${label}</div>`;
  const places = outputs.map(
    ({ role, rows, path, table, ...written }) =>
      html`<p>${count(rows, `${ROLES[role]}row`)} went to <small>${table ?? path}${versionLabel(written) && `, ${versionLabel(written)}`}</small></p>`,
  );
  return html`<div class="figures">${figure('', read, 'read')}${figure('ok', valid, `good (${percent(valid, read)})`)}
    ${figure(rejected ? 'error' : '', rejected, `faulty (${percent(rejected, read)})`)}${warned > 0 && figure('warning', warned, 'good, with a warning')}</div>
    ${bar(
      `${valid} good and ${rejected} faulty rows`,
      read,
      [
        ['error', rejected],
        ['warning', warned],
      ],
      16,
      valid ? 'ok' : 'none',
    )}
    ${changes && html`<div class="figures">${Object.entries(changes).map(([kind, keys]) => figure('', keys, kind))}</div>`}
    ${places}
    ${undone && html`<p class="warning toned">${undone.by} took the load back at ${undone.at}. ${undone.reason}</p>`}
    ${
      faultyFiles.length > 0 &&
      htmlTable(
        ['File at fault', 'Faulty rows'],
        faultyFiles.map(({ path, failedRows }) => [path, grouped(failedRows)]),
      )
    }`;
}

function trendPart({ trend: started, batches }: RunReport): Html {
  const trend = started.toSorted((a, b) => placeInTime(a).localeCompare(placeInTime(b)));
  const hasRanges = trend.some(({ watch }) => watch?.figures.some(({ high }) => high !== undefined));
  const noun = batches === undefined ? 'run' : 'batch';
  const first = trend[0];
  const title = batches === undefined ? 'Earlier runs' : count(batches, 'batch', 'batches');
  if (!first || (trend.length < 2 && batches === undefined))
    return card(title, html`<p>This is the first run of this dataset.</p>`);
  const share = ({ rows }: RunSummary): number => (rows?.read ? rows.rejected / rows.read : 0);
  const lines = trend
    .toReversed()
    .map(({ startedAt, status, rows, loadId }) => [
      timeOf(startedAt),
      html`<span class="toned ${status}">${WORDS[status]}</span>`,
      ...[rows?.read, rows?.rejected].map((n) => (n === undefined ? '' : grouped(n))),
      loadId,
    ]);
  return card(
    title,
    html`${columnChart(`Rows in each ${noun}`, trend, ({ rows }) => rows?.read ?? 0, grouped, 'rows')}
      ${columnChart('Share of faulty rows', trend, share, (most) => percent(most, 1), 'rejects')}
      <p><small>From ${timeOf(placeInTime(first))} on the left to ${batches !== undefined ? 'the latest batch' : trend.at(-1) === started.at(-1) ? 'this run' : 'the latest slot'}, each in the colour of its verdict.${hasRanges && ' Grey is the range that was expected.'}</small></p>
      <details><summary>The latest ${trend.length} as a table</summary>${htmlTable(['Started', 'Verdict', 'Rows', 'Faulty', 'Load id'], lines)}</details>`,
  );
}

function assetsPart({ run: { assets = [] }, parts }: RunReport): Html[] {
  const details = assets.map(({ name, status, reason }) => {
    const part = parts.get(name);
    return card(
      name,
      html`<p><span class="toned ${status}">${WORDS[status]}.</span> ${reason}</p>${part?.run.rows && [rowsPart(part.run), ruleList(part.run, part.faults)]}`,
    );
  });
  return [card('The pipeline', graph(assets)), ...details];
}

function facts({
  loadId,
  kind,
  startedAt,
  finishedAt,
  contract,
  datasetVersion,
  review,
  draft,
  metadata,
  stages,
  report,
  pipelineContext,
}: RunSummary): Html {
  const all: [string, unknown][] = [
    ['Load id', loadId],
    ['Kind', kind],
    ['Started', timeOf(startedAt)],
    ['Took', count(Math.ceil((Date.parse(finishedAt) - Date.parse(startedAt)) / 1000), 'second')],
    ['Contract', contract?.id && describeContract(contract)],
    ['Version', datasetVersion],
    ['Steward', review && `${review.decision}${review.by ? ` by ${review.by}` : ''}: ${review.reason}`],
    ['Draft', draft && `${draft.id}@${draft.version}: ${draft.changes.join('; ')}`],
    ['Stages', stages?.map(({ stage, status }) => `${stage} ${status}`).join(', ')],
    ["Sender's report", report],
    ...Object.entries({ ...metadata, ...pipelineContext }),
  ];
  return html`<dl>${all.map(([name, value]) => (value ?? '') !== '' && html`<dt>${name}</dt><dd>${typeof value === 'string' ? value : JSON.stringify(value)}</dd>`)}</dl>`;
}

export function reportPage(report: RunReport): string {
  const { run, faults } = report;
  const title = `${run.dataset ?? run.loadId}: ${WORDS[run.status].toLowerCase()}`;
  const rows = rowsPart(run);
  const body = run.assets
    ? assetsPart(report)
    : [
        rows && card('Where the rows went', rows),
        run.source && card("The source's rules", ruleList(run.source, faults)),
        rows && card('The rules', ruleList(run, faults)),
      ];
  return page(
    title,
    html`<header class="${run.status}"><p class="soft">${run.dataset} · ${timeOf(run.startedAt)}</p>
    <h1 class="toned">${WORDS[run.status]}</h1><p>${story(run)}</p>${run.reason && html`<p>${run.reason}</p>`}</header>
    ${body}${trendPart(report)}${card('About this run', facts(run))}`,
  );
}
