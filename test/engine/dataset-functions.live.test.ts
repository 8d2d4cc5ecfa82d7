import { beforeAll, expect, test } from 'vitest';
import { DATASET_SIGNATURES } from '../../model/check-functions/datasets.js';
import { annotate, entry } from '../support/checks.js';
import { sharedWorker } from '../support/worker.js';

const weir = sharedWorker();

const ROWS = `SELECT *, try_cast(day AS timestamp) AS at FROM VALUES
  (1, 'a', 1, 10, '2026-01-01'), (2, 'a', 1, 11, '2026-01-02'), (3, 'a', 2, 90, '2026-01-03'),
  (4, 'b', 3, 12, '2026-01-01'), (5, 'b', NULL, 13, '2026-01-05'), (6, NULL, NULL, NULL, NULL) AS v(id, team, k, amount, day)`;
const references = {
  known: { sql: "SELECT * FROM VALUES ('1'), ('2'), (NULL) AS v(code)" },
  before: {
    sql: "SELECT * FROM VALUES (1, 'a', 10), (2, 'a', 99), (4, 'b', 12), (5, 'b', 13), (6, NULL, NULL), (7, 'c', 1) AS v(id, team, amount)",
  },
};
const sum = { column: 'amount', aggr_type: 'sum', group_by: ['team'] };
const known = { columns: ['k'], ref_columns: ['code'], ref_df_name: 'known' };
const before = { columns: ['id'], ref_columns: ['id'], ref_df_name: 'before' };
const days = { column: 'at', window_minutes: 1440 };
const large = 'SELECT team, sum(amount) > 100 AS condition FROM {{ input_view }} GROUP BY team';

/** The function, its arguments, its default name, and the rows that it flags. Row 6 is all NULL. */
const GROUPED = [
  ['is_unique', { columns: ['k'] }, 'k_is_not_unique', '12'],
  ['is_unique', { columns: ['k + 0'], nulls_distinct: false }, 'k_0_is_not_unique', '1256'],
  ['is_unique', { columns: ['team', 'k'] }, 'struct_team_k_is_not_unique', '12'],
  ['foreign_key', known, 'k_not_exists_in_ref_code', '4'],
  ['foreign_key', { ...known, negate: true, null_safe: true }, 'k_exists_in_ref_code', '12356'],
  ['is_aggr_not_greater_than', { ...sum, limit: 25 }, 'amount_sum_group_by_team_greater_than_limit', '123'],
  ['is_aggr_not_less_than', { ...sum, limit: 26 }, 'amount_sum_group_by_team_less_than_limit', '45'],
  ['is_aggr_equal', { ...sum, limit: 110, abs_tolerance: 1 }, 'amount_sum_group_by_team_not_equal_to_limit', '45'],
  ['is_aggr_not_equal', { ...sum, limit: 25 }, 'amount_sum_group_by_team_equal_to_limit', '45'],
  [
    'aggr_matches_dataset',
    { ...sum, ref_df_name: 'before' },
    'amount_sum_group_by_team_not_equal_to_upstream_limit',
    '123',
  ],
  ['sql_query', { query: large, merge_columns: ['team'] }, 'team_query_condition_violation', '123'],
  ['compare_datasets', before, 'datasets_diff_pk_id_ref_id', '23'],
  ['has_no_outliers', { column: 'amount' }, 'amount_has_outliers', '3'],
  [
    'has_no_aggr_outliers',
    { ...sum, time_column: 'at', warmup_num_intervals: 2 },
    'amount_sum_outlier_group_by_team',
    '123',
  ],
  ['is_data_fresh_per_time_window', { ...days, min_records_per_window: 2 }, 'at_is_data_fresh_per_time_window', '235'],
  ['has_no_gaps_per_time_window', days, 'at_has_no_gaps_per_time_window', '3'],
];

/** The function, arguments that hold, what makes them fail, and what the finding then says. */
const WHOLE = [
  ['is_aggr_not_greater_than', { column: '*', limit: 6 }, { limit: 5 }, 'it is 6'],
  ['is_aggr_not_less_than', { column: 'amount', limit: 5 }, { row_filter: "team = 'b'" }, 'it is 2'],
  ['aggr_matches_dataset', { column: '*', ref_df_name: 'before' }, { ref_df_name: 'known' }, 'it is 6, and there 3'],
  ['sql_query', { query: 'SELECT count(*) < count(code) AS condition FROM {{ known }}' }, { negate: true }, 'false'],
  ['has_valid_schema', { expected_schema: 'id BIGINT, team STRING' }, { strict: true }, '"id" is int, not bigint'],
  [
    'compare_datasets',
    { ...before, exclude_columns: ['amount'], row_filter: 'id != 3' },
    { check_missing_records: true },
    '1 of them, such as that with the key 7',
  ],
];

const [grouped, whole] = [{}, {}];
beforeAll(async () => {
  const warning = (name, args, rule) => entry(name, args, { name: rule, criticality: 'warn' });
  const pairs = WHOLE.flatMap(([name, args, change]) => [
    warning(name, args, `held ${name}`),
    warning(name, { ...args, ...change }, name),
  ]);
  const loads = await Promise.all([
    annotate(
      weir,
      ROWS,
      GROUPED.map(([name, args]) => entry(name, args)),
      { references },
    ),
    annotate(weir, ROWS, pairs, { references }),
  ]);
  Object.assign(grouped, loads[0]);
  Object.assign(whole, loads[1]);
});

test('every function has a case', () => {
  expect(new Set([...GROUPED, ...WHOLE].map(([name]) => name))).toEqual(new Set(Object.keys(DATASET_SIGNATURES)));
  expect(Object.keys(DATASET_SIGNATURES)).toHaveLength(14);
});

test.for(GROUPED)('%s flags its rows', ([, , rule, ids]) => {
  expect(grouped.flagged[rule]).toEqual([...ids]);
});

test.for(WHOLE)('%s on the whole table is one finding', ([name, , , message]) => {
  const own = whole.findings.filter(({ rule }) => rule.includes(name));
  expect(own).toMatchObject([{ rule: name, message: expect.stringContaining(message) }]);
});

test('no row is doubled, lost or invented, and a finding on the table marks none', () => {
  expect([grouped.rows.read, whole.rows]).toEqual([6, { read: 6, valid: 6, rejected: 0, warned: 0 }]);
});

test('a table-wide check also fails on empty input', async () => {
  const checks = [entry('is_aggr_not_less_than', { column: '*', limit: 1 })];
  const result = await weir.read({ source: { sql: `SELECT * FROM (${ROWS}) LIMIT 0` }, checks });
  expect(result).toMatchObject({ status: 'block', findings: [{ rule: 'count_less_than_limit' }] });
});
