import { TROUBLE_WORDS } from '../../model/alerts/alert.js';
import type { DatasetStatus } from '../../model/alerts/status.js';
import { count, grouped } from '../../model/text.js';
import { timeOf } from '../../model/time.js';
import { WORDS } from './charts.js';
import { html } from './html.js';
import { card, htmlTable, page } from './shell.js';

export function statusHeadline(all: DatasetStatus[]): string {
  const troubled = all.filter(({ troubles }) => troubles.length).length;
  return troubled ? `${count(troubled, 'dataset needs', 'datasets need')} attention` : 'Nothing needs attention';
}

export const troubleWords = ({ troubles }: DatasetStatus): string =>
  troubles.map((trouble) => TROUBLE_WORDS[trouble]).join(', ');

export function statusPage(all: DatasetStatus[], at: string): string {
  const troubled = all.filter(({ troubles }) => troubles.length);
  const details = troubled.map((each) =>
    card(
      each.name,
      html`<p class="block toned">It is ${troubleWords(each)}.</p>${each.details.map((line) => html`<p>${line}</p>`)}
        ${each.owner && html`<p class="soft">Owner: ${each.owner}</p>`}<p><code>${each.command}</code></p>`,
    ),
  );
  const rows = all.map((each) => {
    const { at, kind, status, rows } = each.lastRun;
    const verdict = html`<span class="toned ${status}">${WORDS[status]}</span>`;
    return [each.name, timeOf(at), kind, verdict, rows ? grouped(rows.read) : '', troubleWords(each)];
  });
  return page(
    statusHeadline(all),
    html`<header class="${troubled.length ? 'block' : 'ok'}"><p class="soft">${timeOf(at)}</p><h1 class="toned">${statusHeadline(all)}</h1></header>
      ${details}${card('All datasets', htmlTable(['Dataset', 'Last run', 'Kind', 'Verdict', 'Rows', 'Attention'], rows))}`,
  );
}
