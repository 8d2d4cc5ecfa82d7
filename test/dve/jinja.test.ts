import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { fill, overRow } from '../../dve/jinja/template.js';

const parameters = { field: 'mass', n: 3, names: ['a', 'b'], limits: { low: 1.5 }, nothing: null, day: '2024-01-31' };

test.each([
  ['{{ other }} {{other or "x"}}', '{{other}} x'],
  ["{{ code|default(('high_' + field).upper()) }}", 'HIGH_MASS'],
  ['{{ repr(field) }} {{ names }} {{ limits }} {{ nothing }} {{ n > 2 }}', "'mass' ['a', 'b'] {'low': 1.5} None True"],
  ['{{ n / 1 }} {{ 7 // 2 }} {{ -7 % 3 }} {{ 2 ** 3 }} {{ n ~ "x" }}', '3.0 3 2 8 3x'],
  ['{% for name in names %}{{ loop.index }}{{ name }}{{ ", " if not loop.last }}{% endfor %}', '1a, 2b'],
  ['{% set twice = n * 2 %}{% if twice in [6] %}six{% else %}no{% endif %}', 'six'],
  ['{{ day|add_months(1) }} {{ day|add_years(-1) }} {{ day|days_until("2024-02-01") }}', '2024-02-29 2023-01-31 2'],
  ['{{ names|map("upper")|join("/") }} {{ field[1:3] }} {{ "%.2f"|format(limits.low) }}', 'A/B as 1.50'],
  ["{% raw %}{{ it's }}{% endraw %} \\d{2}", "{{ it's }} \\d{2}"],
  ['{{ field.constructor }} {{ names["length"] }} {{ limits.__proto__ }}', '{{constructor}} {{length}} {{__proto__}}'],
])('%s', (template, text) => expect(fill(template, parameters)).toBe(text));

test.each([
  ['{{ raise("no " + field) }}', /no mass/],
  ['{{ other.x }}', /"other" is not defined/],
  ['{{ range.constructor("return process")() }}', /no function/],
  ['{{ field.constructor("1") }}', /no method "constructor"/],
  ['{{ field|shout }}', /no filter "shout"/],
  ['{% macro m() %}{% endmacro %}', /only the statements/],
  ['{% include "x" %}', /include/],
  ['{{ "x" * 10 ** 9 }}', /too long/],
  ['{% for a in range(9999) %}{% for b in range(9999) %}{{ "" }}{% endfor %}{% endfor %}', /too many steps/],
  ['{{ field', /Unexpected end of input/],
])('%s is refused', (template, cause) => expect(() => fill(template, parameters)).toThrow(cause));

const JINJA2 = JSON.parse(readFileSync(new URL('jinja2-answers.json', import.meta.url), 'utf8'));

/** Where Weir is known to differ, with what it gives. Mending one takes it off this list. */
const DIFFERENT = {
  '{{ (1, 2) }}': '[1, 2]',
  '{{ yes + 1 }}': '2.0',
  '{{ "%05d"|format(-n) }}': '000-3',
  '{{ "it\'s a-b"|title }}': "It'S A-B",
  '{{ word|replace("s", "z", 1) }}': 'mazz',
  '{{ x|round }}': '3.0',
  '{{ 2.1|round(0, "ceil") }}': '2.0',
  '{{ ["b", "A", "a", "C"]|sort }}': "['A', 'C', 'a', 'b']",
  '{{ ["a", "A"]|unique|list }}': "['a', 'A']",
  '{{ ["a", "B"]|max }}': 'a',
  '{{ numbers|tojson }}': '["3", "1", "2"]',
  '{{ n|tojson }}': '"3"',
  '{{ limits|tojson }}': `"{'low': 1.5, 'high': 9}"`,
  '{{ nothing|tojson }}': '"None"',
};

test("templates give Jinja2's own answers, but for the known differences", () => {
  const answers = Object.entries(JINJA2.answers);
  const differing = answers.flatMap(([template, theirs]) => {
    const ours = fill(template, JINJA2.parameters);
    return ours === theirs ? [] : [[template, ours]];
  });
  expect(answers.length).toBeGreaterThan(150);
  expect(Object.fromEntries(differing)).toEqual(DIFFERENT);
});

test('a message is filled from the parameters and then from the row, whose values stay text', () => {
  const template = overRow('{{ told }} / {{ name|upper }} / {{ n }}', { told: 'bad {{ mass }}', n: 1 }, [
    'mass',
    'name',
    'n',
    'x',
  ]);
  expect(template.columns).toEqual(['mass', 'name']);
  expect(template.fill(new Map(Object.entries({ mass: 687, name: '{{ n }}', n: 2n })))).toBe('bad 687.0 / {{ N }} / 1');
});

test('str.format has the usual formats of numbers', () =>
  expect(fill('{{ "{:,} {:,.2f} {:04d} {:.0%}".format(12345, 1234.5, -7, 0.25) }}', {})).toBe(
    '12,345 1,234.50 -007 25%',
  ));
