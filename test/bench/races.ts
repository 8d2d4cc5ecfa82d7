import { join } from 'node:path';
import { readDocument } from '../../formats/document.js';
import { type Arena, type Contender, check, copy, load, prepare, profile } from './contenders.js';
import { againstMerge } from './feeds.js';
import { oneMoreFile } from './folders.js';
import { datacontract, dc43 } from './peers.js';
import { againstDve, allFaulty } from './submissions.js';
import {
  inProject,
  orders,
  type Property,
  strikes,
  type Workload,
  wide,
  withMoreRules,
  withoutFaults,
} from './workloads.js';

export interface Race {
  /** They take turns, in this order. */
  contenders: Record<string, Contender>;
  /** One contender's median over another's, and the most that it should be. */
  ratios: [over: string, under: string, target: number][];
}

export interface RaceOptions {
  rows: number;
  dc43?: boolean;
}

async function fromFormat(arena: Arena, format: Workload['format'], options: RaceOptions): Promise<Race> {
  const data = await prepare(arena, orders(format, options.rows));
  const isParquet = format === 'parquet';
  return {
    contenders: {
      copy: copy(arena, data),
      load: load(arena, data),
      check: check(arena, data),
      datacontract: datacontract(data),
      ...(isParquet && { 'load with 200 rules': load(arena, { ...data, ...withMoreRules(data, 180) }) }),
      ...(options.dc43 && { dc43: dc43(arena, data) }),
    },
    ratios: [
      ['load', 'copy', isParquet ? 1.5 : 1.8],
      ['load', 'dc43', isParquet ? 1 / 4 : 1 / 10],
      ['check', 'datacontract', 1],
      ['load with 200 rules', 'load', 3],
    ],
  };
}

async function againstCopy(arena: Arena, workload: Workload, target: number): Promise<Race> {
  const data = await prepare(arena, workload);
  return { contenders: { copy: copy(arena, data), load: load(arena, data) }, ratios: [['load', 'copy', target]] };
}

async function tenTimes(arena: Arena, small: Workload, large: Workload, work = load): Promise<Race> {
  const contenders = {
    small: work(arena, await prepare(arena, small)),
    large: work(arena, await prepare(arena, large)),
  };
  return { contenders, ratios: [['large', 'small', 10]] };
}

async function dialects(arena: Arena, { rows }: RaceOptions): Promise<Race> {
  const data = await prepare(arena, orders('parquet', rows));
  const contenders = { contract: load(arena, data), checks: load(arena, data, 'checks') };
  return { contenders, ratios: [['checks', 'contract', 1.1]] };
}

async function strikeProperties(): Promise<Property[]> {
  const { value } = await readDocument(inProject('examples/birdstrikes/birdstrikes.odcs.yaml'));
  const [{ properties }] = (value as { schema: [{ properties: Omit<Property, 'physicalType'>[] }] }).schema;
  return properties.map((property) => ({
    physicalType: property.logicalType.replace('integer', 'bigint'),
    ...property,
  }));
}

/** `rows` comes first, so that the worker's first peak of memory is that of the small load. */
export const RACES: Record<string, (arena: Arena, options: RaceOptions) => Promise<Race>> = {
  rows: (arena, { rows }) => tenTimes(arena, orders('parquet', rows / 10), orders('parquet', rows)),
  parquet: (arena, options) => fromFormat(arena, 'parquet', options),
  csv: (arena, options) => fromFormat(arena, 'csv', options),
  clean: (arena, { rows }) => againstCopy(arena, withoutFaults(orders('parquet', rows)), 1.3),
  faulty: (arena, { rows }) => againstCopy(arena, orders('parquet', rows, 2), 3),
  strikes: async (arena) => againstCopy(arena, strikes(await strikeProperties()), 4),
  columns: (arena) => tenTimes(arena, wide(100, 20_000), wide(1000, 20_000)),
  wide: (arena) => tenTimes(arena, wide(500, 3), wide(5000, 3)),
  folder: async (arena, { rows }) => ({
    contenders: { few: await oneMoreFile(arena, rows / 5000), many: await oneMoreFile(arena, rows / 50) },
    ratios: [['many', 'few', 1.2]],
  }),
  warm: async (arena) => {
    const data = await prepare(arena, orders('csv', 1000));
    // These servers end when the state folder is removed.
    const own = {
      SPARK_REMOTE: '',
      TEMPORAL_ADDRESS: '',
      WEIR_KEEP_WARM: '10m',
      WEIR_STATE: join(arena.folder, 'warm'),
    };
    const contenders = { running: load(arena, data), kept: load({ ...arena, env: { ...arena.env, ...own } }, data) };
    return { contenders, ratios: [['kept', 'running', 1.5]] };
  },
  changes: (arena, { rows }) => againstMerge(arena, rows, false),
  history: (arena, { rows }) => againstMerge(arena, rows, true),
  iceberg: async (arena, { rows }) => {
    const data = await prepare(arena, orders('parquet', rows));
    const contenders = {
      delta: load(arena, data),
      iceberg: load(arena, data, 'contract', { schema: 'iceberg.bench' }),
    };
    return { contenders, ratios: [['iceberg', 'delta', 1.2]] };
  },
  watch: async (arena, { rows }) => {
    const data = await prepare(arena, orders('parquet', rows));
    const contenders = { plain: load(arena, data), watched: load(arena, data, 'contract', { watch: true }) };
    return { contenders, ratios: [['watched', 'plain', 1.05]] };
  },
  checks: dialects,
  submission: againstDve,
  feedback: allFaulty,
  profile: (arena) => tenTimes(arena, wide(100, 20_000), wide(1000, 20_000), profile),
};
