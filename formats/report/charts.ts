import type { Metric } from '../../model/request/watch.js';
import { hasLanded } from '../../model/result/result.js';
import type { AssetSummary, RunSummary } from '../../model/result/run-report.js';
import { count, grouped, shorten } from '../../model/text.js';
import { timeOf } from '../../model/time.js';
import { type Html, html } from './html.js';

export const WORDS: Record<RunSummary['status'] | AssetSummary['status'], string> = {
  ok: 'Passed',
  warn: 'Passed with faults',
  block: 'Blocked',
  failed: 'Failed',
  skipped: 'Skipped',
  cancelled: 'Cancelled',
  waiting: 'Waiting for a steward',
  running: 'Under way',
};

export function percent(part: number, whole: number): string {
  const share = (100 * part) / (whole || 1);
  return share > 0 && share < 0.01
    ? 'under 0.01%'
    : `${Number(Math.min(share, part < whole ? 99.99 : 100).toFixed(2))}%`;
}

/** Sizes are in percent, so that a chart fits any screen. A part that is not nothing always shows. */
const size = (part: number, whole: number): number =>
  part ? Math.min(Math.max((100 * part) / (whole || 1), 1), 100) : 0;

type Segment = [tone: string, size: number];

/** Parts of a whole, side by side, over a background of the tone `rest`. */
export function bar(label: string, whole: number, parts: Segment[], height = 8, rest = 'none'): Html {
  let left = 0;
  const rects = parts.map(([tone, part]) => {
    left += size(part, whole);
    return html`<rect class="${tone}" x="${left - size(part, whole)}%" width="${size(part, whole)}%" height="100%"/>`;
  });
  return html`<svg role="img" aria-label="${label}" width="100%" height="${height}">
    <rect class="${rest}" width="100%" height="100%" rx="3"/>${rects}</svg>`;
}

export const placeInTime = ({ watch, startedAt }: RunSummary): string => watch?.at ?? startedAt;

function labelOf(run: RunSummary): string {
  const { status, rows } = run;
  return `${timeOf(placeInTime(run))}: ${WORDS[status]}${rows ? `, ${grouped(rows.rejected)} of ${count(rows.read, 'row')} faulty` : ''}`;
}

/** A column for each run, in the colour of its verdict. Behind it is the range that `watch` expected of that metric. */
export function columnChart(
  title: string,
  runs: RunSummary[],
  figureOf: (run: RunSummary) => number,
  shown: (most: number) => string,
  metric: Metric,
): Html {
  const most = Math.max(...runs.map(figureOf));
  const slot = 100 / Math.max(runs.length, 12);
  const ranges = runs.map(({ watch }) => watch?.figures.find((figure) => figure.metric === metric));
  // The first ranges are wide, and would flatten the columns.
  const top = Math.min(Math.max(most, ...ranges.map((range) => range?.high ?? 0)), 2 * most || 1);
  const bands = ranges.map((range, at) => {
    if (range?.high === undefined) return undefined;
    const [low, high] = [size(range.low ?? 0, top), size(range.high, top)];
    return html`<rect class="range" x="${at * slot}%" width="${slot}%" y="${100 - high}%" height="${high - low}%"><title>Expected: ${shown(range.low ?? 0)} to ${shown(range.high)}</title></rect>`;
  });
  const inset = slot * (bands.some(Boolean) ? 0.25 : 0.1);
  const rects = runs.map((run, at) => {
    const height = Math.max(size(figureOf(run), top), 3);
    return html`<rect class="${run.status}" x="${at * slot + inset}%" width="${slot - 2 * inset}%" y="${100 - height}%" height="${height}%"><title>${labelOf(run)}</title></rect>`;
  });
  return html`<p class="soft">${title}, at most ${shown(most)}</p>
    <svg role="img" aria-label="${title}" width="100%" height="64">${bands}${rects}<rect y="63" width="100%" height="1"/></svg>`;
}

const WIDTH = 136;
const HEIGHT = 52;
const GAP_X = 12;
const GAP_Y = 36;

/** Assets in dependency order, each one step below its latest input. It grows downwards, as a phone does. */
export function graph(assets: AssetSummary[]): Html {
  const places = new Map<string, { level: number; x: number; y: number }>();
  const filled: number[] = [];
  for (const { name, after } of assets) {
    const level = Math.max(-1, ...after.map((input) => places.get(input)?.level ?? -1)) + 1;
    const column = filled[level] ?? 0;
    filled[level] = column + 1;
    places.set(name, { level, x: 2 + column * (WIDTH + GAP_X), y: 2 + level * (HEIGHT + GAP_Y) });
  }
  const at = (name: string) => places.get(name) ?? { level: 0, x: 0, y: 0 };
  const bend = (across: number): string => `c0 ${GAP_Y / 2} ${across} ${GAP_Y / 3} ${across} ${GAP_Y}`;
  const edges = assets.flatMap(({ name, after }) =>
    after.map((input) => {
      const from = at(input);
      const to = at(name);
      // A long edge runs in the gap beside the boxes that it passes.
      const aside = (WIDTH + GAP_X) / 2;
      const way =
        to.level - from.level > 1
          ? `${bend(to.x - from.x + aside)} V${to.y - GAP_Y} ${bend(-aside)}`
          : bend(to.x - from.x);
      return html`<path d="M${from.x + WIDTH / 2} ${from.y + HEIGHT} ${way} m-4 -6 l4 6 l4 -6"/>`;
    }),
  );
  const nodes = assets.map(
    ({ name, status, rows }) => html`<g class="node ${status}" transform="translate(${at(name).x} ${at(name).y})">
      <title>${name}: ${WORDS[status]}</title><rect width="${WIDTH}" height="${HEIGHT}" rx="8"/>
      <text x="10" y="22">${shorten(name, 15)}</text>
      <text x="10" y="40">${hasLanded({ status }) ? count(rows.valid, 'row') : WORDS[status]}</text></g>`,
  );
  const width = Math.max(...filled) * (WIDTH + GAP_X);
  const height = filled.length * (HEIGHT + GAP_Y) - GAP_Y + 4;
  return html`<div class="scrolls"><svg role="img" aria-label="The assets and their inputs" width="${width}" height="${height}">${edges}${nodes}</svg></div>`;
}
