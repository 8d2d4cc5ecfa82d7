import type { Spark } from '../../spark/spark.js';
import { raw, render, sql } from '../../spark/sql.js';
import { isNhsNumber } from './scalars.js';

/** The numbers of DVE's demonstration codes, each after `EE14`. */
const ODS_CODES = `0040 0156 0319 0321 0419 0781 0782 0862 0874 0926 1067 1068 1185 1208 1310 1338 1566 1620 1850 2081 2117
  2137 2147 2472 2574 2680 2863 2916 2976 2977 3118 3149 3156 3244 3330 3473 3489 3554 3603 3640 3703 3825 3856 4087 4126
  4311 4430 4475 4527 4570 4734 4777 4841 4899 4911 5274 5279 5502 5586 5590 5703 5780 5935 6135 6251 6438 6556 6659 6813
  6899 6935 6992 6996 7122 7326 7342 7487 7605 7614 7648 7798 7805 7862 7902 7934 8112 8162 8209 8295 8396 8447 8534`;

const DECIMAL = 'decimal(38,12)';
const NUMBERS = `c ${DECIMAL}, n ${DECIMAL}, t ${DECIMAL}`;

/** What DVE adds to SQL: the parameters and the body. */
const FUNCTIONS: Record<string, [string, string]> = {
  over_5: ['x double', 'x > 5'],
  over_10: ['x double', 'x > 10'],
  over_1k: ['x double', 'x > 1000'],
  over_10k: ['x double', 'x > 10000'],
  under_5k: ['x double', 'x < 5000'],
  under_10k: ['x double', 'x < 10000'],
  x_not_greater_than_y: ['x double, y double', 'x <= y'],
  date_in_current_financial_year: ['d date', 'd >= make_date(year(current_date()), 4, 1)'],
  nhsno_mod11_check: ['s string', render(isNhsNumber(sql`s`))],
  check_correct_numeric_signage: [
    'v double, sign string',
    "CASE sign WHEN '+' THEN v >= 0 WHEN '-' THEN v <= 0 WHEN '+/-' THEN v = v END",
  ],
  number_matches_within_tolerance: [NUMBERS, 'abs(n - c) <= abs(t)'],
  number_matches_within_percentage: [NUMBERS, 'abs(n - c) <= abs(c * t)'],
  is_valid_national_org: ['s string', "coalesce(s IN ('ORG01', 'ORG02'), false)"],
  is_valid_ods_code: ['s string', `coalesce(s IN (${ODS_CODES.split(/\s+/).map((code) => `'EE14${code}'`)}), false)`],
};

/** Gives the session those functions that the text mentions. */
export async function defineFunctions(spark: Spark, text: string): Promise<void> {
  const words = new Set(text.toLowerCase().split(/\\[nrt]|\W/));
  for (const [name, [parameters, body]] of Object.entries(FUNCTIONS))
    if (words.has(name))
      await spark.rows(
        raw(`CREATE OR REPLACE TEMPORARY FUNCTION ${name}(${parameters}) RETURNS boolean RETURN ${body}`),
      );
}
