import { describe, expect, test } from 'vitest';
import { IS_WHOLE, onPlatform } from '../support/platforms.js';
import { JOBS, submission } from './jobs.js';

const ALL = { ...JOBS, 'a submission': submission };
const NAMES = Object.keys(ALL);
const sample = (pattern) => NAMES.filter((name) => IS_WHOLE || pattern.test(name));

describe.for([
  ['metrics dropped', sample(/CSV|Parquet|append|merge|read|folder|pipeline|submission/)],
  ['metrics dropped at random', sample(/CSV|read/)],
])('with %s', ([platform, names]) => {
  const weir = onPlatform(platform);

  test.concurrent.for(names)('%s', (name, { expect }) => ALL[name](weir, expect));

  test('there were metrics to drop', () => expect(weir.dropped()).toBeGreaterThan(0));
});

describe.runIf(IS_WHOLE)('with nothing in the way', () => {
  const weir = onPlatform('plain');

  test.concurrent.for(NAMES)('%s', (name, { expect }) => ALL[name](weir, expect));
});
