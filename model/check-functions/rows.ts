import { z } from 'zod';
import { count, quote, shorten, some } from '../text.js';
import {
  type ArgumentValue,
  ddl,
  flag,
  oneOf,
  shown,
  slug,
  terms,
  tolerances,
  value,
  whole,
  words,
} from './arguments.js';

type Args<Shape extends z.ZodRawShape> = z.output<z.ZodObject<Shape>>;
type Text<Shape extends z.ZodRawShape> = string | ((args: Args<Shape>) => string);

/** A function of one column. Its default name is the column's with `suffix`, or has the column's in place of `*`. */
function onColumn<Shape extends z.ZodRawShape>(shape: Shape, suffix: Text<Shape>, fault: Text<Shape>) {
  type Given = Args<Shape> & { column: string };
  const show = (text: Text<Shape>, args: Given): string => (typeof text === 'string' ? text : text(args));
  return {
    schema: z.strictObject({ column: words, ...shape }) as z.ZodType as z.ZodType<Given>,
    name: (args: Given) =>
      show(suffix, args)
        .replace(/^(?!.*\*)/, '*_')
        .replace('*', slug(args.column)),
    fault: (args: Given) => `${quote(args.column)} ${show(fault, args)}`,
  };
}

const trimming = { trim_strings: flag(false) };
const casing = { case_sensitive: flag(true) };
const values = z.array(value).min(1);
const range = { min_limit: value, max_limit: value };
const negate = flag(false);
const listed = (items: ArgumentValue[]): string => some(items.map(shown));
const unlike = (pattern: string): string => `does_not_match_pattern_${pattern}`;

/** DQX's functions that check each row by itself. */
export const ROW_SIGNATURES = {
  is_not_null: onColumn({}, 'is_null', 'is missing'),
  is_null: onColumn({}, 'is_not_null', 'has a value'),
  is_not_empty: onColumn(trimming, 'is_empty', 'is empty'),
  is_empty: onColumn(trimming, 'is_not_empty', 'is not empty'),
  is_not_null_and_not_empty: onColumn(trimming, 'is_null_or_empty', 'is missing or empty'),
  is_null_or_empty: onColumn(trimming, 'is_not_null_and_not_empty', 'is neither missing nor empty'),
  is_not_null_and_not_empty_array: onColumn({}, 'is_null_or_empty_array', 'is missing or has no items'),
  is_in_list: onColumn({ allowed: values, ...casing }, 'is_not_in_the_list', (a) => `is none of ${listed(a.allowed)}`),
  is_not_null_and_is_in_list: onColumn(
    { allowed: values, ...casing },
    'is_null_or_is_not_in_the_list',
    (a) => `is missing or none of ${listed(a.allowed)}`,
  ),
  is_not_in_list: onColumn(
    { forbidden: values, ...casing },
    'is_in_the_forbidden_list',
    (a) => `is one of ${listed(a.forbidden)}`,
  ),
  is_equal_to: onColumn({ value, ...tolerances }, 'not_equal_to_value', (a) => `is not ${shown(a.value)}`),
  is_not_equal_to: onColumn({ value, ...tolerances }, 'equal_to_value', (a) => `is ${shown(a.value)}`),
  is_not_less_than: onColumn({ limit: value }, 'less_than_limit', (a) => `is not at least ${shown(a.limit)}`),
  is_not_greater_than: onColumn({ limit: value }, 'greater_than_limit', (a) => `is not at most ${shown(a.limit)}`),
  is_in_range: onColumn(range, 'not_in_range', (a) => `is not from ${shown(a.min_limit)} to ${shown(a.max_limit)}`),
  is_not_in_range: onColumn(range, 'in_range', (a) => `is not outside ${shown(a.min_limit)} to ${shown(a.max_limit)}`),
  regex_match: onColumn(
    { regex: words, negate },
    (a) => `${a.negate ? '' : 'not_'}matching_regex`,
    (a) => `${a.negate ? 'matches' : 'does not match'} the pattern ${quote(a.regex)}`,
  ),
  sql_expression: {
    schema: z.strictObject({
      expression: words,
      msg: words.optional(),
      name: words.optional(),
      negate,
      columns: terms.optional(),
    }),
    name: (a: { expression: string; name?: string; negate: boolean; columns?: string[] }) =>
      a.name ??
      [...(a.columns ?? []).map(slug), `${a.negate ? '' : 'not_'}${slug(a.expression)}`].join('_').slice(0, 255),
    fault: (a: { expression: string; msg?: string; negate: boolean }) =>
      a.msg ?? `${shorten(a.expression.trim(), 200)} ${a.negate ? 'holds' : 'does not hold'}`,
  },
  has_valid_string_case: onColumn(
    { case: oneOf('upper', 'lower', 'title', 'sentence') },
    (a) => `has_invalid_${a.case}_string_case`,
    (a) => `is not in ${a.case} case`,
  ),
  is_valid_date: onColumn(
    { date_format: words.optional() },
    'is_not_valid_date',
    (a) => `is not a date written as ${a.date_format ?? 'ISO 8601'}`,
  ),
  is_valid_timestamp: onColumn(
    { timestamp_format: words.optional() },
    'is_not_valid_timestamp',
    (a) => `is not a timestamp written as ${a.timestamp_format ?? 'ISO 8601'}`,
  ),
  is_not_in_future: onColumn(
    { offset: whole().default(0) },
    'in_future',
    (a) => `is ${a.offset ? `more than ${count(a.offset, 'second')} ` : ''}in the future`,
  ),
  is_not_in_near_future: onColumn(
    { offset: whole().default(0) },
    'in_near_future',
    (a) => `is within the next ${count(a.offset, 'second')}`,
  ),
  is_older_than_n_days: onColumn(
    { days: whole(), negate },
    (a) => `is_col_*_${a.negate ? 'not_' : ''}older_than_n_days`,
    (a) => `is ${a.negate ? '' : 'not '}more than ${count(a.days, 'day')} old`,
  ),
  is_older_than_col2_for_n_days: {
    schema: z.strictObject({ column1: words, column2: words, days: whole().default(0), negate }),
    name: (a: { column1: string; column2: string; negate: boolean }) =>
      `is_col_${slug(a.column1)}_${a.negate ? 'not_' : ''}older_than_${slug(a.column2)}_for_n_days`,
    fault: (a: { column1: string; column2: string; days: number; negate: boolean }) =>
      `${quote(a.column1)} is ${a.negate ? '' : 'not '}more than ${count(a.days, 'day')} before ${quote(a.column2)}`,
  },
  is_data_fresh: onColumn(
    { max_age_minutes: whole(), base_timestamp: value.optional() },
    'is_data_fresh',
    (a) => `is more than ${count(a.max_age_minutes, 'minute')} old`,
  ),
  is_valid_email: onColumn({}, unlike('email_address'), 'is not an email address'),
  is_valid_uuid: onColumn({ strict: flag(false) }, (a) => unlike(a.strict ? 'uuid_strict' : 'uuid'), 'is not a UUID'),
  is_valid_national_id: onColumn(
    { country: oneOf('US', 'GB', 'IN').default('US') },
    (a) => unlike({ US: 'ssn_us', GB: 'nino_gb', IN: 'pan_in' }[a.country]),
    (a) => `is not a national id of ${a.country}`,
  ),
  is_valid_ipv4_address: onColumn({}, unlike('ipv4_address'), 'is not an IPv4 address'),
  is_ipv4_address_in_cidr: onColumn(
    { cidr_block: z.cidrv4('must be like 192.0.2.0/24') },
    'is_not_ipv4_in_cidr',
    (a) => `is not an address in ${a.cidr_block}`,
  ),
  is_valid_ipv6_address: onColumn({}, unlike('ipv6_address'), 'is not an IPv6 address'),
  is_ipv6_address_in_cidr: onColumn(
    { cidr_block: z.cidrv6('must be like 2001:db8::/32') },
    'is_not_ipv6_in_cidr',
    (a) => `is not an address in ${a.cidr_block}`,
  ),
  is_valid_country_code: onColumn(
    { code_format: oneOf('alpha-2', 'alpha-3', 'numeric').default('alpha-2'), ...casing },
    'is_not_a_valid_country_code',
    'is not a country code of ISO 3166-1',
  ),
  is_valid_currency_code: onColumn(
    { code_format: oneOf('alphabetic', 'numeric').default('alphabetic'), ...casing },
    'is_not_a_valid_currency_code',
    'is not a currency code of ISO 4217',
  ),
  is_valid_language_code: onColumn(
    { code_format: oneOf('alpha-2', 'alpha-3').default('alpha-2'), ...casing },
    'is_not_a_valid_language_code',
    'is not a language code of ISO 639',
  ),
  is_valid_subdivision_code: onColumn(
    { country_column: words.optional(), ...casing },
    'is_not_a_valid_subdivision_code',
    (a) => `is not a code of ISO 3166-2${a.country_column ? ' for its country' : ''}`,
  ),
  is_valid_json: onColumn({}, 'is_not_valid_json', 'is not JSON'),
  has_json_keys: onColumn(
    { keys: terms, require_all: flag(true) },
    'does_not_have_json_keys',
    (a) => `is not JSON with ${a.require_all ? 'all' : 'any'} of the keys ${some(a.keys.map(quote))}`,
  ),
  has_valid_json_schema: onColumn(
    { schema: ddl },
    'has_invalid_json_schema',
    (a) => `is not JSON of the schema ${shorten(a.schema, 200)}`,
  ),
  is_latitude: onColumn({}, 'is_not_valid_latitude', 'is not from -90 to 90'),
  is_longitude: onColumn({}, 'is_not_valid_longitude', 'is not from -180 to 180'),
};
