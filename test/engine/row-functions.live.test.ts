import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { ROW_SIGNATURES } from '../../model/check-functions/rows.js';
import { annotate, entry } from '../support/checks.js';
import { weir as cli } from '../support/cli.js';
import { folder } from '../support/files.js';
import { query } from '../support/spark.js';
import { sharedWorker } from '../support/worker.js';

const weir = sharedWorker();
const NULL_FAILS = true;
const hours = (n) => `TIMESTAMP '${new Date(Date.now() + n * 3_600_000).toISOString()}'`;

/** The function, its arguments, a value that passes and one that fails, and its default name for the column `*`. */
const CASES = [
  ['is_not_null', {}, '1', 'NULL', '*_is_null', NULL_FAILS],
  ['is_null', {}, 'NULL', '1', '*_is_not_null'],
  ['is_not_empty', {}, "' '", "''", '*_is_empty'],
  ['is_not_empty', { trim_strings: true }, "'a'", "' '", '*_is_empty'],
  ['is_empty', {}, "''", "'a'", '*_is_not_empty'],
  ['is_not_null_and_not_empty', {}, "'a'", "''", '*_is_null_or_empty', NULL_FAILS],
  ['is_null_or_empty', {}, "''", "'a'", '*_is_not_null_and_not_empty'],
  ['is_not_null_and_not_empty_array', {}, 'array(1)', 'array()', '*_is_null_or_empty_array', NULL_FAILS],
  ['is_in_list', { allowed: [1, 2] }, '2', '3', '*_is_not_in_the_list'],
  ['is_in_list', { allowed: ["O'Neil", 'a b'], case_sensitive: false }, "'o\\'neil'", "'b'", '*_is_not_in_the_list'],
  ['is_not_null_and_is_in_list', { allowed: ["'a'"] }, "'a'", "'A'", '*_is_null_or_is_not_in_the_list', NULL_FAILS],
  ['is_not_in_list', { forbidden: ['x'] }, "'a'", "'x'", '*_is_in_the_forbidden_list'],
  ['is_equal_to', { value: 10, abs_tolerance: 0.5 }, '10.4', '10.6', '*_not_equal_to_value'],
  ['is_not_equal_to', { value: "'x'" }, "'y'", "'x'", '*_equal_to_value'],
  ['is_not_less_than', { limit: 5 }, '5', '4', '*_less_than_limit'],
  ['is_not_less_than', { limit: 5 }, '5d', "double('NaN')", '*_less_than_limit'],
  ['is_not_greater_than', { limit: '2026-01-31' }, "DATE '2026-01-31'", "DATE '2026-02-01'", '*_greater_than_limit'],
  ['is_not_greater_than', { limit: 'length(id) + 1' }, '5', '6', '*_greater_than_limit'],
  ['is_in_range', { min_limit: 1, max_limit: 9 }, '9', '10', '*_not_in_range'],
  ['is_not_in_range', { min_limit: 1, max_limit: 9 }, '10', '9', '*_in_range'],
  ['regex_match', { regex: '^\\d+$' }, "'12'", "'1a'", '*_not_matching_regex'],
  ['regex_match', { regex: "it's", negate: true }, "'a'", "'so it\\'s'", '*_matching_regex'],
  ['sql_expression', { column: undefined, expression: '* > 1' }, '2', '1', 'not_*_1'],
  ['has_valid_string_case', { case: 'title' }, "'Ab Cd'", "'Ab cd'", '*_has_invalid_title_string_case'],
  ['is_valid_date', { date_format: 'dd.MM.yyyy' }, "'29.02.2024'", "'29.02.2023'", '*_is_not_valid_date'],
  ['is_valid_timestamp', {}, "'2026-01-01 10:00:00'", "'2026-01-01 25:00:00'", '*_is_not_valid_timestamp'],
  ['is_not_in_future', { offset: 7200 }, hours(1), hours(5), '*_in_future'],
  ['is_not_in_near_future', { offset: 14_400 }, hours(8), hours(3), '*_in_near_future'],
  ['is_older_than_n_days', { days: 2 }, hours(-120), hours(-1), 'is_col_*_older_than_n_days'],
  [
    'is_older_than_col2_for_n_days',
    { column: undefined, column1: '*', column2: 'day', days: 1 },
    "DATE '2026-01-01'",
    "DATE '2026-01-10'",
    'is_col_*_older_than_day_for_n_days',
  ],
  ['is_data_fresh', { max_age_minutes: 180 }, hours(-1), hours(-4), '*_is_data_fresh'],
  ['is_valid_email', {}, "'a.b@example.org'", "'a@@example.org'", '*_does_not_match_pattern_email_address'],
  ['is_valid_uuid', {}, "'123e4567-e89b-42d3-a456-426614174000'", "'123e4567'", '*_does_not_match_pattern_uuid'],
  ['is_valid_national_id', {}, "'123-45-6789'", "'000-45-6789'", '*_does_not_match_pattern_ssn_us'],
  ['is_valid_ipv4_address', {}, "'192.0.2.255'", "'192.0.2.256'", '*_does_not_match_pattern_ipv4_address'],
  [
    'is_ipv4_address_in_cidr',
    { cidr_block: '192.0.2.0/25' },
    "'192.0.2.127'",
    "'192.0.2.128'",
    '*_is_not_ipv4_in_cidr',
  ],
  ['is_valid_ipv6_address', {}, "'::ffff:192.0.2.1'", "'2001::db8::1'", '*_does_not_match_pattern_ipv6_address'],
  [
    'is_ipv6_address_in_cidr',
    { cidr_block: '2001:db8::/33' },
    "'2001:DB8:7fff::1'",
    "'2001:db8:8000::'",
    '*_is_not_ipv6_in_cidr',
  ],
  [
    'is_ipv6_address_in_cidr',
    { cidr_block: '::ffff:c000:200/120' },
    "'::ffff:192.0.2.9'",
    "'x'",
    '*_is_not_ipv6_in_cidr',
  ],
  ['is_valid_country_code', {}, "'NO'", "'UK'", '*_is_not_a_valid_country_code'],
  ['is_valid_country_code', { code_format: 'numeric' }, '36', '999', '*_is_not_a_valid_country_code'],
  ['is_valid_currency_code', {}, "'EUR'", "'eur'", '*_is_not_a_valid_currency_code'],
  ['is_valid_language_code', { code_format: 'alpha-3' }, "'deu'", "'de'", '*_is_not_a_valid_language_code'],
  ['is_valid_subdivision_code', {}, "'US-CA'", "'US-ZZ'", '*_is_not_a_valid_subdivision_code'],
  ['is_valid_json', {}, "'[1]'", '\'{"a":\'', '*_is_not_valid_json'],
  ['has_json_keys', { keys: ['a', 'b'] }, '\'{"a":1,"b":null}\'', '\'{"a":1}\'', '*_does_not_have_json_keys'],
  ['has_valid_json_schema', { schema: 'a INT NOT NULL' }, '\'{"a":1}\'', '\'{"a":"x"}\'', '*_has_invalid_json_schema'],
  ['has_valid_json_schema', { schema: 'a INT NOT NULL' }, '\'{"a":1}\'', "'{}'", '*_has_invalid_json_schema'],
  ['is_latitude', {}, '-90', '-90.1', '*_is_not_valid_latitude'],
  ['is_longitude', {}, "'180'", "'181'", '*_is_not_valid_longitude'],
].map(([name, args, passing, failing, rule, nullFails], at) => ({
  name,
  check: entry(name, JSON.parse(JSON.stringify({ column: '*', ...args }).replaceAll('*', `v${at}`))),
  column: `CASE id WHEN 'pass' THEN ${passing} WHEN 'fail' THEN ${failing} END AS v${at}`,
  rule: rule.replace('*', `v${at}`),
  flagged: nullFails ? ['fail', 'null'] : ['fail'],
}));

const CHECKS = CASES.map(({ check }) => check);
const ROWS = `SELECT id, DATE '2026-01-10' AS day, ${CASES.map(({ column }) => column)} FROM VALUES ('pass'), ('fail'), ('null') AS v(id)`;

const load = {};
beforeAll(async () => {
  Object.assign(load, await annotate(weir, ROWS, CHECKS));
});

test('every function has a case', () => {
  expect(new Set(CASES.map(({ name }) => name))).toEqual(new Set(Object.keys(ROW_SIGNATURES)));
  expect(Object.keys(ROW_SIGNATURES)).toHaveLength(42);
});

test.for(CASES)('$name flags $flagged as $rule', ({ rule, flagged }) => {
  expect(load.flagged[rule]).toEqual(flagged);
});

test('exported predicates flag the same rows', async () => {
  const { stdout } = await cli([
    'export',
    join(folder({ 'checks.json': CHECKS }), 'checks.json'),
    '--emit',
    'dlt-dict',
  ]);
  const counts = Object.entries(JSON.parse(stdout)).map(
    ([name, predicate]) => `to_json(sort_array(collect_list(IF(${predicate}, NULL, id)))) AS ${name}`,
  );
  const [row] = await query(`SELECT ${counts} FROM (${ROWS})`);
  expect(Object.fromEntries(Object.entries(row).map(([name, ids]) => [name, JSON.parse(ids)]))).toEqual(load.flagged);
});
