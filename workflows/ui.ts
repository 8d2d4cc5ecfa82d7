import { defineSearchAttributeKey } from '@temporalio/common';
import {
  type ActivityOptions,
  proxyActivities,
  setCurrentDetails,
  upsertSearchAttributes,
  workflowInfo,
} from '@temporalio/workflow';
import type { RowCounts } from '../model/result/result.js';
import { plain, SEARCH_ATTRIBUTES, type Subject, stepLabel } from '../model/run/labels.js';
import { count, grouped, shorten } from '../model/text.js';

/** What a workflow shows in Temporal's UI. Each has its own copy of this module. */
const lines = { subject: '', totals: '', doing: '' };

export function showDetails(changes: Partial<typeof lines>): void {
  setCurrentDetails(Object.values(Object.assign(lines, changes)).filter(Boolean).join('\n\n'));
}

const keyword = (name: string, value = '') => ({
  key: defineSearchAttributeKey(name, 'KEYWORD'),
  value: shorten(value, 250),
});

export function introduce({ loadId, dataset, contract, isSearchable }: Subject): void {
  showDetails({
    subject: `**${plain(dataset)}**${contract ? ` under the contract ${plain(contract)}` : ''}, as the load ${plain(loadId)}`,
  });
  if (isSearchable)
    upsertSearchAttributes([
      keyword(SEARCH_ATTRIBUTES.dataset, dataset),
      ...(contract ? [keyword(SEARCH_ATTRIBUTES.contract, contract)] : []),
    ]);
}

export const rowsLine = ({ read, valid, rejected }: RowCounts): string =>
  `${count(read, 'row')}: ${grouped(valid)} valid, ${grouped(rejected)} rejected`;

/** Shows a verdict, or that the run waits or has stopped. */
export function showStatus({ status, rows, reason }: { status: string; rows?: RowCounts; reason?: string }): void {
  showDetails({
    doing: `**${status}** ${plain(shorten(reason ?? '', 1000))}`,
    ...(rows && { totals: rowsLine(rows) }),
  });
  const known = workflowInfo().typedSearchAttributes;
  const next = keyword(SEARCH_ATTRIBUTES.status, status);
  if (known.get(keyword(SEARCH_ATTRIBUTES.dataset).key) && known.get(next.key) !== status)
    upsertSearchAttributes([next]);
}

/** As `proxyActivities`, with a summary on each call that is also what the workflow says it is doing. */
export const proxyWithSummaries = <Activities extends object>(options: ActivityOptions): Activities =>
  new Proxy({} as Activities, {
    get:
      (_, name: string) =>
      (...args: unknown[]) => {
        const [, object] = args;
        const summary = `${stepLabel(name)}${/^(writeDataset|openAsset)$/.test(name) ? `: ${plain(String(object))}` : ''}`;
        showDetails({ doing: summary });
        return proxyActivities({ ...options, summary })[name]?.(...args);
      },
  });
