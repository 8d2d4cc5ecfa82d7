import type { RowCounts } from '../../model/result/result.js';
import type { BatchSummary, StreamResult } from '../../model/result/stream.js';
import { count, grouped } from '../../model/text.js';

const split = ({ valid, rejected }: RowCounts): string => `${grouped(valid)} valid, ${grouped(rejected)} rejected`;

const lag = (seconds: number): string => `lag ${seconds.toFixed(1)} s`;

export const batchesLine = ({ batches, failedBatches }: StreamResult): string =>
  `${count(batches, 'batch', 'batches')}, ${grouped(failedBatches)} with faulty rows`;

export const totalsLine = (totals: StreamResult): string =>
  `${totals.rerouting ? 'REROUTING  ' : ''}${split(totals.rows)}; ${lag(totals.lagSeconds)}; ${batchesLine(totals)}`;

export const batchLine = ({ number, rows, lagSeconds, rerouted, intervention }: BatchSummary): string =>
  `Batch ${number}: ${split(rows)}${rerouted ? ' (rerouted)' : ''}; ${lag(lagSeconds)}` +
  (intervention ? `; ${intervention.action}: ${intervention.reason}` : '');
