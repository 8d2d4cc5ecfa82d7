import { z } from 'zod';

/** Weir sets these itself. A user's value would move the data, or break the promise to land it once. */
const RESERVED_OPTIONS =
  /^(paths?|txnAppId|txnVersion|userMetadata|ignore(Corrupt|Missing)Files|columnNameOfCorruptRecord|mode)$/i;

/** The options that Weir reads itself, with the values that each can have. */
const OPTION_FORMS: [key: RegExp, value: RegExp, message: string][] = [
  [/^decimalSeparator$/i, /^[.,]$/, 'must be "." or ","'],
  [/^skip(Rows|Footer)$/i, /^\d{1,4}$/, 'must be a whole number below 10,000'],
  [/^maxDocumentMegabytes$/i, /^([1-9]\d{0,2}|1\d{3}|2000)$/, 'must be a whole number from 1 to 2,000'],
  [/^maxUnpackedMegabytes$/i, /^[1-9]\d{0,4}$/, 'must be a whole number from 1 to 99,999'],
  [/^(header|multiLine|ignore(Leading|Trailing)WhiteSpace)$/i, /^(true|false)$/i, 'must be true or false'],
  [/^(quote|escape|comment)$/i, /^.?$/, 'must be one character'],
  [/^(sep|delimiter|sheet|rowTag|recordPath|lineSep|(date|timestamp)Format)$/i, /./s, 'must not be empty'],
];

function optionProblem(key: string, value: unknown): string | undefined {
  if (RESERVED_OPTIONS.test(key)) return 'Weir sets this option itself';
  if (Array.isArray(value) && !/^(nullValue|(date|timestamp)Format)$/i.test(key))
    return 'only nullValue, dateFormat and timestampFormat can be a list';
  const [, form, message] = OPTION_FORMS.find(([name]) => name.test(key)) ?? [];
  if (form && typeof value === 'object' && !Array.isArray(value))
    return 'Weir reads this option itself, so it cannot be a secret';
  return form?.test(String(value)) ? undefined : message;
}

/** For the JSON Schemas: what users may write for a schema whose code expands a shorthand. */
export const WRITTEN = new Map<z.core.$ZodType, z.ZodType>();

export function writtenAs<Schema extends z.ZodType>(schema: Schema, ...forms: z.ZodType[]): Schema {
  WRITTEN.set(schema, z.union(forms));
  return schema;
}

export const text = z.string().min(1);

export const options = z
  .record(
    z.string(),
    z.union(
      [
        z.string(),
        z.number(),
        z.boolean(),
        z.strictObject({
          secret: text.describe(
            'The name of a secret that the worker has, under `secrets` in its settings or as `WEIR_SECRET_<NAME>`.',
          ),
        }),
        z.array(z.union([z.string(), z.number()])),
      ],
      'must be text, a number, true, false or { secret: NAME }',
    ),
  )
  .superRefine((given, context) => {
    for (const [key, value] of Object.entries(given)) {
      const message = optionProblem(key, value);
      if (message) context.addIssue({ code: 'custom', path: [key], message });
    }
  })
  .default({});

/** Where a worker's setting is kept. */
export const storedSecret = z.union(
  [
    z.strictObject({ env: text.describe('The environment variable that holds the value.') }),
    z.strictObject({ file: text.describe('The file that holds the value.') }),
  ],
  'must be { env: VARIABLE } or { file: PATH }',
);
