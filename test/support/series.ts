import { judgeFigures } from '../../model/watch/judge.js';

export const DAY = 86_400_000;
/** The first is a Monday. */
export const dayAt = (day) => new Date(Date.UTC(2026, 0, 5, 6) + day * DAY).toISOString();

/** Mulberry32, with normal values by Box and Muller. */
export function seeded(seed) {
  let state = seed;
  const uniform = () => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), 1 | state);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), 61 | mixed);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
  return { uniform, normal: () => Math.sqrt(-2 * Math.log(1 - uniform())) * Math.cos(2 * Math.PI * uniform()) };
}

/** The daily figures of a table, with a weekly cycle, a trend and that much noise in its rows. */
export function seededTable(seed, { noise, columns = 20, days = 56 }) {
  const { uniform, normal } = seeded(seed);
  const between = (low, high) => low + (high - low) * uniform();
  const [size, growth, weekend] = [10 ** between(3, 6), between(-0.005, 0.015), between(0.2, 1.2)];
  const week = [0, 1, 2, 3, 4, 5, 6].map((day) => between(0.9, 1.1) * (day > 4 ? weekend : 1));
  const traits = Array.from({ length: columns }, () => ({
    nulls: uniform() < 0.4 ? 0 : between(0, 0.3),
    mean: 10 ** between(0, 4),
    drift: between(-0.003, 0.005),
    onWeekends: uniform() < 0.5 ? 1 : between(0.7, 1.3),
    jitter: between(0, noise),
  }));
  return Array.from({ length: days }, (_, day) => {
    const rows = Math.round(size * week[day % 7] * (1 + growth) ** day * (1 + noise * normal()));
    const share = (usual, jitter) => {
      const chance = Math.max(usual * (1 + jitter * normal()), 0);
      return Math.max(Math.round(chance * rows + Math.sqrt(chance * (1 - chance) * rows) * normal()), 0) / rows;
    };
    const figures = traits.flatMap(({ nulls, mean, drift, onWeekends, jitter }, at) => {
      const usual = mean * (1 + drift * day) * (day % 7 > 4 ? onWeekends : 1);
      return [
        { metric: 'nulls', column: `c${at}`, value: share(nulls, jitter) },
        { metric: 'mean', column: `c${at}`, value: usual * (1 + jitter * normal() + normal() / Math.sqrt(rows)) },
      ];
    });
    const all = [{ metric: 'rows', value: rows }, { metric: 'rejects', value: share(0.01, noise) }, ...figures];
    return { at: dayAt(day), figures: all.map((figure) => ({ ...figure, rows })) };
  });
}

export const ofRows = (counts, at = dayAt) =>
  counts.map((rows, day) => ({ at: at(day), figures: [{ metric: 'rows', value: rows, rows }] }));

/**
 * Judges each load against those before it, and nobody accepts any. From the 29th on it counts the loads with an alarm,
 * and the halved and doubled ones that would have been caught in their place.
 */
export function replay(loads, tally = { loads: 0, alarms: 0, caught: 0 }) {
  const history = [];
  const judge = (load) => judgeFigures(load, history.slice(-56), { sensitivity: 'medium' });
  for (const [day, load] of loads.entries()) {
    const figures = judge(load);
    if (day >= 28) {
      const [{ value, low, high }] = figures;
      tally.loads++;
      tally.alarms += Number(figures.some(({ isUnusual }) => isUnusual));
      tally.caught += (Number(value / 2 < low) + Number(value * 2 > high)) / 2;
    }
    history.push({ ...load, figures });
  }
  return tally;
}
