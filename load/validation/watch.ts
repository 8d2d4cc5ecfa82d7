import { DateTime } from 'luxon';
import { figuresOf } from '../../engine/validation/figures.js';
import type { Validation } from '../../engine/validation/validate.js';
import { readBaseline, saveFigures } from '../../governance/figures.js';
import { seriesKey } from '../../model/alerts/standing.js';
import { type Contract, named } from '../../model/contract/contract.js';
import { BadRequest } from '../../model/errors.js';
import type { Watch } from '../../model/request/watch.js';
import { quote } from '../../model/text.js';
import { judgeFigures } from '../../model/watch/judge.js';
import { withFigures } from '../../model/watch/report.js';
import type { LoadContext } from '../context/context.js';

/** Judges a load's figures against those of the dataset's other loads, and keeps them. */
export async function watchLoad(
  context: LoadContext,
  watch: Watch,
  validation: Validation,
  source?: Contract,
): Promise<Validation> {
  const { db, load, request, policy } = context;
  const { rowScan, report } = validation;
  if (!rowScan || policy.pins === 'schema') return validation;
  const { timeZone = 'UTC' } = request;
  const at = DateTime.fromISO(watch.at ?? load.startedAt, { zone: timeZone })
    .toUTC()
    .toISO();
  if (!at) throw new BadRequest(`watch.at: ${quote(watch.at ?? '')} is no time in ISO 8601.`);
  // How many rows a batch has depends on when the stream happened to look.
  const wanted = figuresOf(rowScan).filter(
    ({ metric }) => watch.metrics?.includes(metric) ?? (metric !== 'rows' || request.kind !== 'batch'),
  );
  // The scan knows only what the target's contract classifies.
  const figures = wanted.filter(
    ({ metric, column = '' }) => metric !== 'mean' || !named(source?.columns, column)?.sensitive,
  );
  const series = seriesKey({ dataset: load.dataset, object: report.contract?.object });
  const judged = judgeFigures({ at, figures }, await readBaseline(db, series, at), { ...watch, timeZone });
  if (policy.persists) await saveFigures(db, { key: load.key, loadId: load.loadId, series, at }, judged);
  return { ...validation, report: withFigures(report, at, judged) };
}
