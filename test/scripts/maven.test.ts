import { expect, test } from 'vitest';
import { mirrorOfCentral } from '../../scripts/stack/maven.js';

const mirror = (of, url) => `<mirror>\n <url> ${url} </url>\n <mirrorOf>${of}</mirrorOf>\n</mirror>`;

test.for([
  ['no mirror', '', undefined],
  ['central alone before a pattern', mirror('*', 'all') + mirror('central', 'own'), 'own'],
  ['the first pattern that covers central', mirror('*, !central', 'other') + mirror('a, external:*', 'all'), 'all'],
  ['none in a comment', `<!-- ${mirror('central', 'retired')} -->`, undefined],
  ['the text of an entity', mirror('*', 'repo?a&amp;b'), 'repo?a&b'],
  ['a mirror after a flaw', `<name>R & D</name>${mirror('*', 'all')}`, 'all'],
])("Maven's settings give %s", ([, mirrors, url]) => {
  const proxy = '<profile><url>elsewhere</url></profile>';
  expect(mirrorOfCentral(`<settings>${proxy}<mirrors>${mirrors}</mirrors></settings>`)).toBe(url);
});
