import { resolve } from 'node:path';
import type { Command } from 'commander';
import { changeStanding, readAllStandings } from '../../governance/alerts/standings.js';
import { ruleOnFigures } from '../../governance/figures.js';
import type { Db } from '../../governance/store.js';
import { BadRequest } from '../../model/errors.js';
import { suggest } from '../../model/parse-input.js';
import { quote } from '../../model/text.js';
import { noRecords, withStore } from '../store.js';
import { EXIT, printable } from '../terminal/progress.js';

/** These change the store alone. The workers send the all-clears that follow. */

async function answer(json: boolean | undefined, work: (db: Db) => Promise<[object, string]>): Promise<number> {
  const done = await withStore(work);
  if (!done) throw noRecords();
  console.log(json ? JSON.stringify(done[0], null, 2) : printable(done[1]));
  return EXIT.ok;
}

/** Serves `accept` and `ignore`. */
export const ruleOnLoad = (loadId: string, { json }: { json?: boolean }, command: Command): Promise<number> =>
  answer(json, async (db) => {
    const ruling = command.name() === 'accept' ? 'accepted' : 'ignored';
    const found = await ruleOnFigures(db, loadId, ruling);
    if (!found)
      throw new BadRequest(`No watched load has the id ${quote(loadId)}. "weir history DATASET" lists the ids.`);
    await changeStanding(db, { series: found.series }, {}, (before) =>
      before?.troubles.unusual?.run.loadId === loadId
        ? { ...before, troubles: { ...before.troubles, unusual: undefined } }
        : before,
    );
    const rest =
      found.state === 'landed' ? '' : ' Its rows are not in the target: approve it if it waits, or run it again.';
    const words = ruling === 'accepted' ? `is the new normal.${rest}` : 'is left out of what is normal.';
    return [{ loadId, ruling }, `The load ${quote(loadId)} ${words}`];
  });

export const forgetDataset = (id: string, { json }: { json?: boolean }): Promise<number> =>
  answer(json, async (db) => {
    const all = [...(await readAllStandings(db))];
    const own = all.filter(([, { dataset }]) => dataset === id || dataset === resolve(id));
    const known = all.map(([, { dataset }]) => dataset);
    if (own.length === 0) throw new BadRequest(`No run of the dataset ${quote(id)} is recorded${suggest(id, known)}`);
    for (const [series, standing] of own)
      await changeStanding(db, { series }, {}, (before = standing) => ({
        ...before,
        troubles: {},
        everyMs: 0,
        askedMs: 0,
      }));
    return [{ dataset: id }, `Nothing is expected of ${quote(id)} until it runs again.`];
  });
