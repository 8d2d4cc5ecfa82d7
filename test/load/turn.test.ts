import { expect, test } from 'vitest';
import { isTurnHeld, turnName } from '../../load/decisions/turn.js';

test('the spellings of a place share a turn, and other places do not', () => {
  const places = [
    ['/lake/a', 'file:/lake/a/', 'file:///lake//a'].map((path) => ({ path })),
    ['s3://lake/a', 's3a://lake/a/'].map((path) => ({ path })),
    [{ path: '/lake/A' }],
    ['a', 'Shop.A', '`main`.`shop`.`a`', 'public."a"', '[dbo].[a]'].map((table) => ({ table })),
    [{ table: 'shop.b' }],
  ];
  const names = places.flatMap((spellings) => [...new Set(spellings.map(turnName))]);
  expect([names.length, new Set(names).size]).toEqual([places.length, places.length]);
});

test.for([
  ['open', 'mine', true],
  ['open', 'sweeper:1', true],
  ['open', 'resumed', false],
  ['partial', 'mine', false],
  ['landed', 'mine', false],
  ['free', 'sweeper:1', false],
])('a load that is %s under the claim %s holds its turn: %s', ([state, claim, isHeld]) => {
  expect(isTurnHeld({ claim: 'mine' }, { state, claim })).toBe(isHeld);
});
