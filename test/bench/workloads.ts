import { fileURLToPath } from 'node:url';

/** An ODCS property, with the Spark SQL that makes its value from `id`. */
export interface Property {
  name: string;
  logicalType: string;
  physicalType: string;
  required?: boolean;
  logicalTypeOptions?: Record<string, number | string>;
  quality?: { metric: string; arguments: { validValues?: string[]; missingValues?: number[] }; mustBe: 0 }[];
  value?: string;
}

export interface Workload {
  format: 'parquet' | 'csv';
  rows: number;
  properties: Property[];
  /** Which rows break a rule, said apart from Weir's engine. */
  faulty: string;
  /** Data that exists already. */
  file?: string;
}

const LOGICAL: Record<string, string> = { bigint: 'integer', int: 'integer', double: 'number' };

const property = (name: string, physicalType: string, value?: string, rules?: Partial<Property>): Property => ({
  name,
  logicalType: LOGICAL[physicalType] ?? physicalType,
  physicalType,
  value,
  ...rules,
});

const draw = (seed: number, below: number): string => `pmod(xxhash64(id, ${seed}), ${below})`;
const pick = (seed: number, values: string[]): string =>
  `array('${values.join("', '")}')[CAST(${draw(seed, values.length)} AS int)]`;
const rarely = (seed: number, oneIn: number, fault: string, value: string): string =>
  `IF(${draw(seed, oneIn)} = 0, ${fault}, ${value})`;

const required = true;
const within = (logicalTypeOptions: Property['logicalTypeOptions']): Partial<Property> => ({ logicalTypeOptions });
const among = (validValues: string[]): Partial<Property> => ({
  quality: [{ metric: 'invalidValues', arguments: { validValues }, mustBe: 0 }],
});

const CURRENCIES = ['EUR', 'USD', 'GBP', 'JPY'];
const STATUSES = ['new', 'paid', 'shipped', 'returned'];
const COUNTRIES = ['DE', 'FR', 'US', 'GB', 'JP', 'BR'];

/** 12 columns and 20 rules. Of 5,000,000 rows 44,467 are faulty; `noQuantity` makes that one in so many. */
export function orders(format: Workload['format'], rows: number, noQuantity = 500): Workload {
  const properties = [
    property('order_id', 'bigint', 'id', { required }),
    property('customer_id', 'bigint', rarely(1, 1000, 'NULL', `${draw(2, 500_000)} + 1`), {
      required,
      ...within({ exclusiveMinimum: 0 }),
    }),
    property('sku', 'string', `'SKU-' || lpad(${draw(3, 90_000)}, 6, '0')`, {
      required,
      ...within({ pattern: '^SKU-[0-9]{6}$' }),
    }),
    property('quantity', 'int', rarely(4, noQuantity, '0', `${draw(5, 20)} + 1`), {
      required,
      ...within({ minimum: 1, maximum: 100 }),
    }),
    property('amount', 'double', rarely(6, 500, '-1d', `${draw(7, 100_000)} / 100d + 0.5`), {
      required,
      ...within({ exclusiveMinimum: 0, maximum: 100_000 }),
    }),
    property('currency', 'string', rarely(8, 500, "'XXX'", pick(9, CURRENCIES)), { required, ...among(CURRENCIES) }),
    property('status', 'string', pick(10, STATUSES), { required, ...among(STATUSES) }),
    property('ordered_at', 'timestamp', `timestamp_seconds(1700000000 + ${draw(11, 30_000_000)})`, { required }),
    property(
      'email',
      'string',
      rarely(12, 500, "'nobody'", `'u' || ${draw(2, 500_000)} || '@example.org'`),
      within({ pattern: '^[^@ ]+@[^@ ]+$' }),
    ),
    property('country', 'string', pick(13, COUNTRIES), among(COUNTRIES)),
    property('discount', 'double', rarely(14, 3, 'NULL', `${draw(15, 50)} / 100d`), within({ minimum: 0, maximum: 1 })),
    property('note', 'string', 'hex(xxhash64(id, 16))'),
  ];
  const faulty = "customer_id IS NULL OR quantity = 0 OR amount < 0 OR currency = 'XXX' OR email = 'nobody'";
  return { format, rows, properties, faulty };
}

/** The orders with each fault that `rarely` has planted taken out. */
export const withoutFaults = (workload: Workload): Workload => ({
  ...workload,
  properties: workload.properties.map((each) => ({
    ...each,
    value: each.name === 'discount' ? each.value : each.value?.replace(/^IF\(/, 'IF(false AND '),
  })),
});

/** Adds rules that no row breaks, each with values of its own so that Spark cannot fold them into one. */
export function withMoreRules(workload: Workload, more: number): Workload {
  const numbers = workload.properties.filter(({ required, logicalType }) => required && logicalType !== 'timestamp');
  const properties = workload.properties.map((given) => {
    const own = Array.from({ length: more }, (_, rule) => rule).filter(
      (rule) => numbers[rule % numbers.length] === given,
    );
    const added = own.map((rule) => ({
      metric: 'missingValues',
      arguments: { missingValues: [-100 - rule] },
      mustBe: 0 as const,
    }));
    return { ...given, quality: [...(given.quality ?? []), ...added] };
  });
  return { ...workload, properties };
}

/** Whole numbers with two rules a column. */
export function wide(columns: number, rows: number): Workload {
  const properties = Array.from({ length: columns }, (_, index) =>
    property(`n${index}`, 'int', `${draw(index, 100)} + ${index && 1}`, { required, ...within({ minimum: 1 }) }),
  );
  return { format: 'parquet', rows, properties, faulty: 'n0 = 0' };
}

export const strikes = (properties: Property[]): Workload => ({
  format: 'csv',
  rows: 10_000,
  properties,
  faulty: "`Speed IAS in knots` = 0 OR `Effect Amount of damage` IN ('B', 'C')",
  file: inProject('node_modules/vega-datasets/data/birdstrikes.csv'),
});

export const inProject = (path: string): string => fileURLToPath(new URL(`../../../${path}`, import.meta.url));

export const contractOf = (properties: object[], top: object = {}): object => ({
  apiVersion: 'v3.1.0',
  kind: 'DataContract',
  id: 'orders',
  name: 'orders',
  version: '1.0.0',
  status: 'active',
  schema: [{ name: 'orders', properties: properties.map((property) => ({ ...property, value: undefined })) }],
  ...top,
});

/** The same rules as DQX checks, one for each. */
export const checksOf = (properties: Property[]): object[] =>
  properties.flatMap(({ name: column, required, logicalTypeOptions: options = {}, quality = [] }) => {
    const { minimum, exclusiveMinimum, maximum, pattern } = options;
    const calls: [when: unknown, name: string, args: object][] = [
      [required, 'is_not_null', { column }],
      [minimum, 'is_not_less_than', { column, limit: minimum }],
      [exclusiveMinimum, 'sql_expression', { expression: `${column} > ${exclusiveMinimum}` }],
      [maximum, 'is_not_greater_than', { column, limit: maximum }],
      [pattern, 'regex_match', { column, regex: pattern }],
      [quality[0], 'is_in_list', { column, allowed: quality[0]?.arguments.validValues }],
    ];
    return calls.flatMap(([when, name, args]) =>
      when === undefined ? [] : { check: { function: name, arguments: args } },
    );
  });
