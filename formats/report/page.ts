import { describeContract } from '../../model/contract/contract.js';
import { hasLanded, isPublished, type Output } from '../../model/result/result.js';
import type { RunReport, RunSummary } from '../../model/result/run-report.js';
import { count, grouped } from '../../model/text.js';
import { bar, columnChart, graph, percent, timeOf, WORDS } from './charts.js';
import { type Html, html } from './html.js';
import { htmlTable, ruleList } from './rules.js';
import { STYLE } from './style.js';

const section = (title: string, body: Html): Html => html`<section><h2>${title}</h2>${body}</section>`;

/** The verdict in the words of somebody who has not seen the request. */
function story({ kind, status, rows, outputs = [], assets }: RunSummary): string {
  if (assets)
    return `${grouped(assets.filter(hasLanded).length)} of ${count(assets.length, 'table or view', 'tables and views')} were made.`;
  if (!rows) return 'The run ended before its rows were judged.';
  const faults = rows.rejected
    ? `${grouped(rows.rejected)} of ${count(rows.read, 'row')} ${rows.rejected === 1 ? 'is' : 'are'} faulty.`
    : `${count(rows.read, 'row was', 'rows were')} read, and none is faulty.`;
  if (kind === 'read') return `${faults} The data was only checked, and stays where it is.`;
  if (kind === 'submission') return `${faults}${status === 'block' ? ' The file was not accepted.' : ''}`;
  if (!outputs.some(isPublished)) return `${faults} Nothing was published.`;
  if (!rows.rejected) return `${faults} All were published.`;
  return `${faults} ${outputs.some(({ role }) => role === 'all') ? 'All rows were published, the faulty ones too.' : 'The good rows were published, and the faulty ones were set aside with their reasons.'}`;
}

const ROLES: Record<Output['role'], string> = { valid: 'good ', reject: 'faulty ', all: '', released: 'mended ' };

function rowsPart({ rows, outputs = [], faultyFiles = [] }: RunSummary): Html | undefined {
  if (!rows) return undefined;
  const { read, valid, rejected, warned } = rows;
  const figure = (tone: string, n: number, label: string): Html =>
    html`<div class="${tone}"><b>${grouped(n)}</b>${label}</div>`;
  const places = outputs.map(
    ({ role, rows, path, table, version }) =>
      html`<p>${count(rows, `${ROLES[role]}row`)} went to <small>${table ?? path}${version !== undefined && `, version ${version}`}</small></p>`,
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
    ${places}
    ${
      faultyFiles.length > 0 &&
      htmlTable(
        ['File at fault', 'Faulty rows'],
        faultyFiles.map(({ path, failedRows }) => [path, grouped(failedRows)]),
      )
    }`;
}

function trendPart({ trend, batches }: RunReport): Html {
  const noun = batches === undefined ? 'run' : 'batch';
  const first = trend[0];
  const title = batches === undefined ? 'Earlier runs' : count(batches, 'batch', 'batches');
  if (!first || (trend.length < 2 && batches === undefined))
    return section(title, html`<p>This is the first run of this dataset.</p>`);
  const share = ({ rows }: RunSummary): number => (rows?.read ? rows.rejected / rows.read : 0);
  const lines = trend
    .toReversed()
    .map(({ startedAt, status, rows, loadId }) => [
      timeOf(startedAt),
      html`<span class="toned ${status}">${WORDS[status]}</span>`,
      ...[rows?.read, rows?.rejected].map((n) => (n === undefined ? '' : grouped(n))),
      loadId,
    ]);
  return section(
    title,
    html`${columnChart(`Rows in each ${noun}`, trend, ({ rows }) => rows?.read ?? 0, grouped)}
      ${columnChart('Share of faulty rows', trend, share, (most) => percent(most, 1))}
      <p><small>From ${timeOf(first.startedAt)} on the left to ${batches === undefined ? 'this run' : 'the latest batch'}, each in the colour of its verdict.</small></p>
      <details><summary>The latest ${trend.length} as a table</summary>${htmlTable(['Started', 'Verdict', 'Rows', 'Faulty', 'Load id'], lines)}</details>`,
  );
}

function assetsPart({ run: { assets = [] }, parts }: RunReport): Html[] {
  const details = assets.map(({ name, status, reason }) => {
    const part = parts.get(name);
    return section(
      name,
      html`<p><span class="toned ${status}">${WORDS[status]}.</span> ${reason}</p>${part?.run.rows && [rowsPart(part.run), ruleList(part.run, part.faults)]}`,
    );
  });
  return [section('The pipeline', graph(assets)), ...details];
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

/** One page that needs no network, and whose policy lets nothing run. */
export function reportPage(report: RunReport): string {
  const { run, faults } = report;
  const title = `${run.dataset ?? run.loadId}: ${WORDS[run.status].toLowerCase()}`;
  const rows = rowsPart(run);
  const body = run.assets
    ? assetsPart(report)
    : [
        rows && section('Where the rows went', rows),
        run.source && section("The source's rules", ruleList(run.source, faults)),
        rows && section('The rules', ruleList(run, faults)),
      ];
  return html`<!doctype html><html lang="en"><head><meta charset="utf-8">
    <meta name="viewport" content="width=device-width, initial-scale=1">
    <meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
    <title>${title}</title>${STYLE}</head><body><main>
    <header class="${run.status}"><p class="soft">${run.dataset} · ${timeOf(run.startedAt)}</p>
    <h1 class="toned">${WORDS[run.status]}</h1><p>${story(run)}</p>${run.reason && html`<p>${run.reason}</p>`}</header>
    ${body}${trendPart(report)}${section('About this run', facts(run))}</main></body></html>`.markup;
}
