import { describe, expect, test } from 'vitest';
import { withoutStars } from '../../dve/sql/columns.js';
import { FunctionScope } from '../../engine/check-functions/scope.js';
import { refuseImplicitDoubles } from '../../engine/sources/stage.js';
import { predicatesOf } from '../../engine/validation/expectations.js';
import { isSensitive } from '../../engine/validation/sensitive.js';
import { prepareQueries } from '../../engine/validation/sql-rules.js';
import { readChecks } from '../../formats/dqx/checks.js';
import { readQuery } from '../../formats/odcs/query.js';
import { sorted } from '../../formats/reading.js';
import { NO_CONTRACT } from '../../model/contract/contract.js';
import { parseFields } from '../../model/contract/ddl.js';
import { skeleton, tokenize } from '../../spark/lexer.js';
import { raw, render, subquery } from '../../spark/sql.js';

test.for([
  ['string', String.raw`'it\'s -- /* "'`],
  ['string', String.raw`"a \" ' \\"`],
  ['string', "'it''s'"],
  ['string', String.raw`r'\'`],
  ['string', String.raw`R"\"`],
  ['quoted', "`a``'b`"],
  ['gap', "-- it's \\\n continued"],
  ['gap', "/* a /* it's */ c */"],
  ['gap', '/* a /*+ b */'],
  ['gap', '/*+ REPARTITION(a) */'],
  ['gap', '/* data/*.csv */'],
  ['word', 'größe_1'],
  ['symbol', '😀'],
])('one %s: %s', ([kind, text]) => {
  expect(tokenize(`${text}\n`)).toEqual([
    { kind, text, at: 0 },
    { kind: 'gap', text: '\n', at: text.length },
  ]);
});

test('a skeleton keeps the offsets, and what is never closed', () => {
  expect(skeleton('a /* 😀 */ = "b" OR `c`')).toBe("a          = ''' OR ```");
  expect(skeleton("or'a' /* 'b")).toBe("or''' /* 'b");
});

describe('strings and comments do not fool', () => {
  const checks = (expression) =>
    sorted(readChecks([{ check: { function: 'sql_expression', arguments: { expression } } }], {}));
  const measure = (query) => ({ name: 'q', members: [], quantity: { kind: 'query', query: [query], tables: ['t'] } });
  const plan = { columns: [{ name: 'salary', type: 'int', shape: { alias: 'pay' }, sensitive: true }] };

  test.for([
    ["SELECT ';' ; -- it's\n;", "SELECT ';'  -- it's"],
    [String.raw`SELECT r'\'; -- '`, String.raw`SELECT r'\' -- '`],
    ['SELECT 1; /* a /* b */ c */', 'SELECT 1 /* a /* b */ c */'],
    ['SELECT 1; /* a */ SELECT 2 /* b */', 'SELECT 1; /* a */ SELECT 2 /* b */'],
  ])('a subquery: %s', ([query, inner]) => expect(render(subquery(query))).toBe(`(\n${inner}\n)`));

  test.for([
    ["n > 0 AND 'select' != ''", "(CAST(n AS decimal(38,18)) > 0 AND 'select' != '')"],
    ['n /* net */ > 0; -- done', '(CAST(n AS decimal(38,18)) > 0)'],
    ['n /* a /* b */ rand() */ IS NULL', '(n IS NULL)'],
    [String.raw`n = r'\' OR now() > '--'`, String.raw`(n = r'\' OR NOW > '--')`],
    ['n = "now()" OR x.now() OR current_date ( )', '(n = "now()" OR x.now() OR CAST(NOW AS date))'],
    ['`n`.a', '`n`.a'],
  ])("a check's SQL: %s", ([text, expected]) => {
    const scope = new FunctionScope({ fields: [{ name: 'n', type: 'string' }], now: raw('NOW') });
    expect([render(scope.sql(text)), ...scope.columns]).toEqual([expected, 'n']);
  });

  test('the probe of a pattern', () => {
    const scope = new FunctionScope({ now: raw('NOW') });
    scope.sql(`a RLIKE /* b */ '(it''s)' OR a = "rlike '('"`);
    expect(scope.probes.map((probe) => render(probe))).toEqual(["'' RLIKE '(it''s)'"]);
  });

  test.for([
    ['a != "(select"', 1],
    [`a != "'" AND a IN (SELECT 'b')`, 0],
  ])('the export of expectations: %s', ([expression, exported]) => {
    expect(predicatesOf({ ...NO_CONTRACT, rules: checks(expression).rules }).expectations).toHaveLength(exported);
  });

  test.for([
    [String.raw`a != 'it\'s {{ b }}'`, 0],
    ["`it's` = {{ b }} OR a = ''", 1],
  ])('the search for unset variables: %s', ([expression, unset]) => {
    expect(checks(expression).problems).toHaveLength(unset);
  });

  test.for([
    ['concat("(*)", *)', 'concat("(*)", `e`.`a`)'],
    ["/* it's */ struct(`e`.*, f.*, '')", "/* it's */ struct(`e`.`a`, f.*, '')"],
    ['count(/* all */ *)', 'count(/* all */ *)'],
  ])("the stars of DVE's rules: %s", ([text, expected]) => {
    expect(withoutStars('e', [{ name: 'a' }])(text)).toBe(expected);
  });

  test.for([
    ["/* it's {schema} */ SELECT '{column} x' FROM {object}", "/* it's {schema} */ SELECT '{column} x' FROM <t>"],
    ['SELECT `it\'s`, "A", "b", \'{property}\' FROM `{schema}.{table}`', 'SELECT `it\'s`, <A>, "b", <a> FROM <t>'],
  ])("the placeholders of a contract's query: %s", ([text, expected]) => {
    const query = readQuery(text, { name: 't', names: ['t'], columns: [{ name: 'a' }] }, ['a']);
    expect(query.map((part) => (part.name ? `<${part.name}>` : part)).join('')).toBe(expected);
  });

  test("the plan of a contract's query", async () => {
    const prepare = (query) =>
      prepareQueries({ spark: { fields: async () => [{}] } }, { ...plan, measures: [measure(query)] });
    const { cells } = await prepare("SELECT count(*) FROM t WHERE a = 'order'; -- done");
    expect(render([...cells.values()][0])).toContain("SELECT count(CASE WHEN (\n a = 'order'\n) THEN 1 END) FROM t");
    expect((await prepare('SELECT /* all */ * FROM t')).columns).toEqual([['salary', 0]]);
  });

  test('a schema', () => {
    expect(parseFields(`a INT COMMENT "x, y", -- it's\n \`b\`\`\` STRING COMMENT 'it''s'`)).toEqual([
      { name: 'a', type: 'int' },
      { name: 'b`', type: 'string' },
    ]);
  });

  test('the refusal of implicit doubles', () => {
    const refuse = (query) => () =>
      refuseImplicitDoubles(query, [{ name: 'a', type: 'string' }], [{ name: 'a', type: 'double' }]);
    expect(refuse("SELECT abs(a) AS a, 'as real' FROM source -- not as double")).toThrow('makes a double');
    expect(refuse('SELECT CAST(a AS /* lossy */ double) AS a FROM source')).not.toThrow();
  });

  test.for([
    ['SELECT max(Pay) FROM t', true],
    ["SELECT max(IDENTIFIER('salary')) FROM t", true],
    ['/* select count( */ SELECT max(salary) FROM t', true],
    ["SELECT count(')') * 0 + max(salary) FROM t", true],
    ['SELECT count(*) + (SELECT max(a) FROM t) + max(salary) FROM t', true],
    ['SELECT count(*) FROM t HAVING false UNION SELECT max(salary) FROM t', true],
    ['SELECT count(*) - count(DISTINCT abs(salary)) FROM t WHERE salary > 0', false],
    ["-- a count\nSELECT count(*) FROM t WHERE salary > 0 AND a = 'union'", false],
    ['SELECT count(*) FILTER (WHERE salary < 0) AS bad_salary FROM t', false],
    ['SELECT count(*) + salary FROM t GROUP BY salary', true],
    ['SELECT max(a) FROM t', false],
  ])('the hiding of sensitive values: %s', ([query, isHidden]) => {
    expect(isSensitive(plan, measure(query))).toBe(isHidden);
  });
});
