/** What a series is expected to do at one time: a level for each season, a common slope, and what it did last. */

export interface Moment {
  /** In milliseconds since 1970. */
  time: number;
  weekday: number;
  hour: number;
}

export interface Point extends Moment {
  value: number;
}

type Season = (moment: Moment) => number;

const NO_SEASON: Season = () => 0;
const BY_WEEKDAY: Season = ({ weekday }) => weekday;
const BY_HOUR: Season[] = [({ hour }) => hour, ({ weekday, hour }) => 24 * weekday + hour];

const HALF_A_DAY = 12 * 3600_000;
/** With fewer degrees of freedom, a model's range would be too wide to say anything. */
const LEAST_FREEDOM = 5;

const sum = (values: number[]): number => values.reduce((all, value) => all + value, 0);
const squares = (values: number[]): number => sum(values.map((value) => value ** 2));

export function median(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return ((sorted[(sorted.length - 1) >> 1] ?? 0) + (sorted[sorted.length >> 1] ?? 0)) / 2;
}

interface Fit {
  season: Season;
  predict(moment: Moment): number;
  /** The variance of a prediction, in variances of the noise. */
  leverage(moment: Moment): number;
  residuals: number[];
  freedom: number;
}

/** By least squares. */
function fit(points: Point[], season: Season, hasSlope: boolean): Fit {
  const groups = new Map<number, { n: number; time: number; value: number }>();
  const groupOf = (moment: Moment) => groups.get(season(moment)) ?? { n: 0, time: 0, value: 0 };
  for (const point of points) {
    const { n, time, value } = groupOf(point);
    const means = { time: time + (point.time - time) / (n + 1), value: value + (point.value - value) / (n + 1) };
    groups.set(season(point), { n: n + 1, ...means });
  }
  const offset = (moment: Moment): number => moment.time - groupOf(moment).time;
  const spread = (hasSlope && squares(points.map(offset))) || Number.POSITIVE_INFINITY;
  const slope = sum(points.map((point) => offset(point) * (point.value - groupOf(point).value))) / spread;
  const predict = (moment: Moment): number => groupOf(moment).value + slope * offset(moment);
  return {
    season,
    predict,
    leverage: (moment) => 1 / groupOf(moment).n + offset(moment) ** 2 / spread,
    residuals: points.map((point) => point.value - predict(point)),
    freedom: points.length - groups.size - Number(hasSlope),
  };
}

const canTell = ({ freedom, leverage }: Fit, at: Moment): boolean =>
  freedom >= LEAST_FREEDOM && Number.isFinite(leverage(at));

/** Most points have passed a range of their own. */
const MOST_OUTLIERS = 2;
const OUTLIER_DEVIATIONS = 6;
const MAD_TO_DEVIATION = 1.4826;

/** Each point's residual, in one unit. That of a point which is alone in its season is no number. */
function misses(points: Point[], season: Season): number[] {
  const { residuals, leverage } = fit(points, season, points.length > 10);
  return points.map((point, at) => Math.abs(residuals[at] ?? 0) / Math.sqrt(1 - leverage(point)));
}

/** Leaves out the points that are far from all others, such as a first load with years of rows. */
function withoutOutliers(points: Point[], season: Season, spared: Point[], most = MOST_OUTLIERS): Point[] {
  if (most === 0) return points;
  const sizes = misses(points, season).map((size, at) =>
    Number.isFinite(size) && !spared.includes(points[at] as Point) ? size : 0,
  );
  const worst = Math.max(...sizes);
  const rest = points.toSpliced(sizes.indexOf(worst), 1);
  const usual = MAD_TO_DEVIATION * median(misses(rest, season).filter(Number.isFinite));
  return worst > OUTLIER_DEVIATIONS * usual ? withoutOutliers(rest, season, spared, most - 1) : points;
}

/** Akaike's criterion: the lowest is the model that should predict best. */
function penalty({ residuals, freedom }: Fit): number {
  const n = residuals.length;
  return n * Math.log(squares(residuals) / n + Number.MIN_VALUE) + 2 * (n - freedom);
}

/** How much of a residual is still there one load later. What chance would give in so few points counts as none. */
function persistence(residuals: number[]): number {
  const found = sum(residuals.slice(1).map((each, at) => each * (residuals[at] ?? 0))) / squares(residuals);
  const n = residuals.length;
  return found > 1.5 / Math.sqrt(n) ? Math.min(found + 4 / n, 0.98) : 0;
}

/** The quantile of the normal distribution above which lies that small share. */
export function normalBound(tail: number): number {
  const y = -2 * Math.log(tail);
  return Math.sqrt(y - Math.log(2 * Math.PI * y));
}

/** The same of Student's t, by Gleason's approximation. */
const studentBound = (tail: number, freedom: number): number =>
  Math.sqrt(freedom * Math.expm1((normalBound(tail) ** 2 * (freedom - 1.5)) / (freedom - 1) ** 2));

export interface Forecast {
  expected: number;
  low: number;
  high: number;
}

/** `all` has the oldest first. A usual value falls outside the range with the chance `falseAlarms`. */
export function forecast(all: Point[], at: Moment, falseAlarms: number): Forecast {
  const gap = median(all.slice(1).map(({ time }, index) => time - (all[index]?.time ?? 0))) || 1;
  const seasons = [NO_SEASON, BY_WEEKDAY, ...(gap < HALF_A_DAY ? BY_HOUR : [])];
  // Until a weekday has come three times, nothing tells its habit from an outlier.
  const sameDay = all.filter(({ weekday }) => weekday === at.weekday);
  const witnesses = sameDay.length < 3 ? sameDay : [];
  const richest = seasons.findLast((season) => canTell(fit(all, season, true), at)) ?? NO_SEASON;
  const points = withoutOutliers(all, richest, witnesses);

  const distances = points.map(({ time }) => Math.abs(time - at.time));
  const nearest = distances.indexOf(Math.min(...distances));
  const distance = distances[nearest] ?? 0;
  // A slope says nothing of a time that is further away than its points reach.
  const slopes = distance < (points.at(-1)?.time ?? 0) - (points[0]?.time ?? 0) ? [false, true] : [false];
  const fits = seasons.flatMap((season) => slopes.map((hasSlope) => fit(points, season, hasSlope)));
  const best = fits.reduce((one, other) => (canTell(other, at) && penalty(other) < penalty(one) ? other : one));

  const { residuals, freedom } = best;
  const kept = persistence(residuals);
  const carried = kept ** Math.max(distance / gap, 1);
  const surprises = residuals.map((each, index) => each - kept * (residuals[index - 1] ?? each));
  const variance = (squares(surprises) / freedom) * ((1 - carried ** 2) / (1 - kept ** 2) + best.leverage(at));
  const expected = best.predict(at) + carried * (residuals[nearest] ?? 0);
  const width = studentBound(falseAlarms / 2, freedom) * Math.sqrt(variance);
  const seen = best.season === NO_SEASON ? witnesses.map(({ value }) => value) : [];
  return { expected, low: Math.min(expected - width, ...seen), high: Math.max(expected + width, ...seen) };
}
