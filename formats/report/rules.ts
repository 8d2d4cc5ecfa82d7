import type { Finding, Report, Sample } from '../../model/result/result.js';
import { count } from '../../model/text.js';
import { bar, percent } from './charts.js';
import { type Html, html } from './html.js';

export const htmlTable = (header: string[], rows: (Html | string)[][]): Html => html`<div class="scrolls"><table>
  <tr>${header.map((cell) => html`<th>${cell}</th>`)}</tr>
  ${rows.map((row) => html`<tr>${row.map((cell) => html`<td>${cell}</td>`)}</tr>`)}</table></div>`;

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
export function ruleList(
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
