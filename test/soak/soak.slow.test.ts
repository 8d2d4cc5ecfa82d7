import { existsSync } from 'node:fs';
import fc from 'fast-check';
import { test } from 'vitest';
import { until } from '../support/cli.js';
import { IS_SOAK } from '../support/soak.js';
import { column, connect } from '../support/spark.js';
import { startLanes } from './lanes.js';
import { startWorld } from './world.js';

const SEED = Number(process.env.WEIR_TEST_SEED ?? 1);
const FAULTS = Number(process.env.WEIR_TEST_FAULTS ?? (IS_SOAK ? 300 : 7));

/** Of each hundred. A new Spark takes most of a minute to commit again. */
const SHARES = {
  'cut from Spark': 36,
  'cut from Temporal': 14,
  'worker killed': 14,
  'worker stopped': 10,
  'store restored': 14,
  'Temporal killed': 9,
  'Spark killed': 3,
};

/** Each kind comes at least once. A fault strikes after so many more pieces have gone to Spark, and so amid work. */
function drawFaults() {
  const kinds = Object.keys(SHARES);
  const between = (min, max) => fc.noBias(fc.integer({ min, max }));
  const bag = kinds.flatMap((kind) => Array(SHARES[kind]).fill(kind));
  const fault = fc.record({ at: between(0, bag.length - 1), after: between(1, 70), age: between(1, 8) });
  return fc
    .sample(fault, { seed: SEED, numRuns: FAULTS })
    .map(({ at, ...rest }, nth) => ({ kind: kinds[nth] ?? bag[at], ...rest }));
}

test(`under ${FAULTS} faults of the seed ${SEED}, no row is lost or doubled`, {
  timeout: (15 + FAULTS) * 60_000,
}, async ({ expect, onTestFinished }) => {
  const world = Object.assign(await startWorld(onTestFinished), { isCalm: false, faultsSoFar: 0 });
  const tally = {};
  function note(who, what, detail = '') {
    tally[`${who}: ${what}`] = (tally[`${who}: ${what}`] ?? 0) + 1;
    if (IS_SOAK) process.stderr.write(`${new Date().toISOString()} ${world.faultsSoFar} ${who}: ${what} ${detail}\n`);
  }
  const lanes = startLanes(world, note);
  const ended = Promise.all(lanes.map(({ done }) => done));
  const unlessFailed = (probe) => Promise.race([until(probe, 10), ended]);
  await unlessFailed(() => lanes.every(({ out }) => existsSync(out)));

  for (const { kind, after, age } of drawFaults()) {
    const [due, latest] = [world.sentToSpark() + after, Date.now() + 60_000];
    world.backUp();
    await unlessFailed(() => world.sentToSpark() >= due || Date.now() > latest);
    note('fault', kind);
    await world.faults[kind](age);
    world.faultsSoFar++;
  }
  world.isCalm = true;
  await ended;

  const spark = connect(world.spark);
  for (const { name, out, rejects, valid, faulty, files, runs } of lanes) {
    tally[name] = `${files} files, ${valid.length + faulty.length} rows, ${runs} runs`;
    expect.soft(await column(out, 'id', spark), `the valid rows of ${name}`).toEqual(valid.sort());
    expect.soft(await column(rejects, 'id', spark), `the rejects of ${name}`).toEqual(faulty.sort());
  }
  console.log(tally);
});
