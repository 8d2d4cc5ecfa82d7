import { DateTime } from 'luxon';
import type { Metric, Watch } from '../request/watch.js';
import { type Forecast, forecast, type Moment, median, normalBound, type Point } from './forecast.js';

/** One figure of a load. A share is between 0 and 1. */
export interface Figure {
  metric: Metric;
  column?: string;
  value: number;
  /** The rows that it was taken of. */
  rows: number;
  /** It was outside its range, and so is in no baseline unless its load is accepted. */
  isUnusual?: true;
}

/** `loads` counts those in its baseline. With too few it has no range. */
export type JudgedFigure = Figure & Partial<Forecast> & { loads: number };

export interface WatchedLoad {
  /** In ISO 8601. */
  at: string;
  figures: Figure[];
  /** The new normal from its time on. */
  isAccepted?: boolean;
}

export const LEAST_LOADS = 7;

/** The chance of a false alarm for a whole load, and the changes that are never unusual, however flat the series. */
const SENSITIVITIES = {
  low: { falseAlarms: 0.0005, rows: 0.35, share: 0.05, mean: 0.25 },
  medium: { falseAlarms: 0.005, rows: 0.2, share: 0.02, mean: 0.1 },
  high: { falseAlarms: 0.03, rows: 0.1, share: 0.01, mean: 0.03 },
};
type Floors = (typeof SENSITIVITIES)['medium'];

/** Of the false alarms. The columns share the rest, since a wrong figure of theirs is seldom a near miss. */
const FOR_ROWS = 0.75;

/** A scale on which a metric's noise is about as large at every level, and its growth is a line. */
interface Scale {
  to(value: number): number;
  from(scaled: number): number;
  /** On that scale: the least that a range has on either side, for a load of so many rows. */
  chance?(rows: number): number;
  floor(expected: number, floors: Floors, rows: number): number;
}

/** Below this a count varies as its root does, and above it in proportion. */
const FEW_ROWS = 20;

const SHARE: Scale = {
  to: (share) => Math.asin(Math.sqrt(share)),
  from: (angle) => Math.sin(Math.min(Math.max(angle, 0), Math.PI / 2)) ** 2,
  chance: (rows) => 0.5 / Math.sqrt(rows),
  floor: (_, { share }) => share,
};

const SCALES: Record<Metric, Scale> = {
  rows: {
    to: (rows) => Math.asinh(Math.sqrt(rows / FEW_ROWS)),
    from: (scaled) => FEW_ROWS * Math.sinh(Math.min(Math.max(scaled, 0), 15)) ** 2,
    floor: (expected, { rows }) => Math.max(expected * rows, Math.min(expected / 2, 2)),
  },
  nulls: SHARE,
  rejects: SHARE,
  mean: {
    to: (mean) => mean,
    from: (mean) => mean,
    // In a column of zeros, a few ones are no news.
    floor: (expected, { mean }, rows) => Math.abs(expected) * mean || 3 / rows,
  },
};

type Entry = Point & Pick<Figure, 'rows'> & Pick<WatchedLoad, 'isAccepted'>;

function rangeOf(entries: Entry[], at: Moment, { metric, rows }: Figure, floors: Floors): Forecast {
  const { from, chance, floor } = SCALES[metric];
  const { expected, low, high } = forecast(entries, at, floors.falseAlarms);
  // What is taken of fewer rows varies more.
  const stretch = metric === 'rows' ? 1 : Math.sqrt(Math.max(median(entries.map((each) => each.rows)) / rows, 1));
  const byChance = (chance?.(rows) ?? 0) * normalBound(floors.falseAlarms / 2);
  const middle = from(expected);
  const least = floor(middle, floors, rows);
  const below = Math.min(from(expected - Math.max((expected - low) * stretch, byChance)), middle - least);
  const above = Math.max(from(expected + Math.max((high - expected) * stretch, byChance)), middle + least);
  if (metric === 'rows') return { expected: middle, low: Math.max(Math.ceil(below), 0), high: Math.floor(above) };
  return {
    expected: middle,
    // Nobody minds too few rejects.
    low: metric === 'rejects' ? 0 : Math.max(below, from(Number.NEGATIVE_INFINITY)),
    high: Math.min(above, from(Number.POSITIVE_INFINITY)),
  };
}

const isWithin = ({ low, high }: Forecast, value: number): boolean => value >= low && value <= high;

/** Moves the loads before each new normal to its level, so that their weekly pattern and their noise still serve. */
function atLatestLevel(entries: Entry[], figure: Figure, floors: Floors): Entry[] {
  const { from, to } = SCALES[figure.metric];
  const moved = (before: Entry[], accepted: Entry): Entry[] => {
    if (before.length < LEAST_LOADS) return [];
    const range = rangeOf(before, accepted, { ...figure, rows: accepted.rows }, floors);
    const step = isWithin(range, from(accepted.value)) ? 0 : accepted.value - to(range.expected);
    return before.map((each) => ({ ...each, value: each.value + step }));
  };
  let all: Entry[] = [];
  for (const entry of entries) {
    if (entry.isAccepted) all = moved(all, entry);
    all.push(entry);
  }
  return all;
}

const nameOf = ({ metric, column }: Figure): string => `${metric} ${column}`;

function momentOf(at: string, zone: string): Moment {
  const { weekday, hour } = DateTime.fromMillis(Date.parse(at), { zone });
  return { time: Date.parse(at), weekday, hour };
}

export interface Judging extends Pick<Watch, 'sensitivity'> {
  /** Whose weekdays and hours count. */
  timeZone?: string;
}

/** Gives each figure of a load the range that the other loads lead one to expect. */
export function judgeFigures(
  load: WatchedLoad,
  history: WatchedLoad[],
  { sensitivity, timeZone = 'UTC' }: Judging,
): JudgedFigure[] {
  const at = momentOf(load.at, timeZone);
  const series = new Map<string, Entry[]>(load.figures.map((figure) => [nameOf(figure), []]));
  for (const { at: time, figures, isAccepted } of history.toSorted((a, b) => Date.parse(a.at) - Date.parse(b.at))) {
    const moment = momentOf(time, timeZone);
    // A backfill belongs to the normal of its own time.
    if (isAccepted && moment.time > at.time) break;
    for (const figure of figures)
      if (isAccepted || !figure.isUnusual)
        series
          .get(nameOf(figure))
          ?.push({ ...moment, value: SCALES[figure.metric].to(figure.value), rows: figure.rows, isAccepted });
  }
  const { falseAlarms } = SENSITIVITIES[sensitivity];
  return load.figures.map((figure) => {
    const share = figure.metric === 'rows' ? FOR_ROWS : (1 - FOR_ROWS) / load.figures.length;
    const floors = { ...SENSITIVITIES[sensitivity], falseAlarms: falseAlarms * share };
    const entries = atLatestLevel(series.get(nameOf(figure)) ?? [], figure, floors);
    if (entries.length < LEAST_LOADS) return { ...figure, loads: entries.length };
    const range = rangeOf(entries, at, figure, floors);
    return { ...figure, ...range, loads: entries.length, ...(!isWithin(range, figure.value) && { isUnusual: true }) };
  });
}
